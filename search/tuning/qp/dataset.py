"""Prepare a user's QPs for tuning: validate them, solve them for reference, and hold some out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from certifier import InputError
from search.cluster.pool import Pool
from search.tuning.compat import with_former_names
from search.tuning.qp import compat
from search.tuning.qp.hashes import exact_hashes, fingerprints, first_occurrences
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Qp, find_empty_row
from search.tuning.qp.reference.batch import (
    MAX_REFERENCES,
    References,
    add_references,
    evenly_spaced,
    unsolvable_error,
)
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import NoSolution, ReferenceSolution, check_convex
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.codegen import ModuleWriter
from search.tuning.qp.runtime.evaluation import Evaluator, Runs
from search.tuning.qp.settings import SolverConfig, Termination
from search.tuning.split import Split, random_split
from search.workspace.progress import say

# More instances than this are treated as a log: neighbours are assumed to be alike, and a trial
# is scored on a sample of typical and hard steps. docs/qp.md states the number.
MAX_SMALL_FAMILY = 72
# A log is held out in stretches of consecutive steps.
_MIN_STRETCHES = 3
_MAX_STRETCHES = 15
_MIN_STRETCH_LENGTH = 5


@with_former_names(compat.FAMILY_NAMES)
@dataclass(frozen=True)
class QpFamily:
    """The instances of a QP tuning, with all that is known of them before the search.

    Attributes
    ----------
    instances : list of Qp
        Without those that were skipped.
    references : list
        The accurate solution of each instance, or None where a long log has none yet.
    tuned_on, held_out : list of int
        Positions in `instances`. A repeated instance may be in neither.
    writer : ModuleWriter
        Writes a solver for this family as a Python module.
    default_runs : dict
        The runs of OSQP's defaults, by position.
    skipped : list of str
        For each instance that was left out, why it has no solution.
    held_out_stretches : list of int, optional
        For a log, the number of the stretch that each held-out instance belongs to.
    """

    instances: Sequence[Qp]
    references: References
    tuned_on: Sequence[int]
    held_out: Sequence[int]
    writer: ModuleWriter
    default_runs: Runs
    skipped: Sequence[str]
    held_out_stretches: Sequence[int] | None = None

    @property
    def options(self) -> QpOptions:
        return self.writer.options

    @property
    def scales(self) -> ProblemScales:
        return self.writer.scales

    @property
    def split(self) -> Split:
        return Split(self.tuned_on, self.held_out)

    @property
    def is_log(self) -> bool:
        return len(self.instances) > MAX_SMALL_FAMILY

    @cached_property
    def has_fixed_matrices(self) -> bool:
        """Whether all instances have the same P and A."""
        return share_matrices(self.instances)

    @property
    def generated_code_adapts(self) -> bool:
        """Whether OSQP's generated code can adapt ρ, which that for constant matrices cannot."""
        return not self.has_fixed_matrices

    @cached_property
    def fingerprints(self) -> list[str]:
        """For each instance, a hash that its copies share."""
        return fingerprints(self.instances)

    def count_distinct(self, positions: Iterable[int]) -> int:
        """Return how many different instances are at these positions."""
        return len({self.fingerprints[position] for position in positions})

    @cached_property
    def has_unique_solutions(self) -> bool:
        """Whether x is unique in most instances, so that its error means something."""
        return _are_mostly_unique(self.references)

    @cached_property
    def is_equality(self) -> Any:
        """For each row, whether it is an equality in every instance."""
        first = self.instances[0]
        rows = np.flatnonzero(first.l == first.u)
        for qp in self.instances:
            rows = rows[qp.l[rows] == qp.u[rows]]
        return np.isin(np.arange(len(first.l)), rows)

    @cached_property
    def has_noisy_row(self) -> bool:
        """Whether a row of A is zero, while rounding has left it a bound such as u = −1e-17."""
        zero_rows = np.flatnonzero(abs(self.instances[0].A).sum(axis=1) == 0)
        if len(zero_rows) == 0:
            return False
        return any(((qp.l[zero_rows] > 0) | (qp.u[zero_rows] < 0)).any() for qp in self.instances)

    def evaluator(self, pool: Pool) -> Evaluator:
        return Evaluator(
            self.instances,
            self.references,
            self.writer,
            matrices_vary=not self.has_fixed_matrices,
            pool=pool,
        )

    def samples(self, positions: Sequence[int], pool: Pool) -> list[ReferenceSolution]:
        """Return the values of `samples_by_position`."""
        return list(self.samples_by_position(positions, pool).values())

    def samples_by_position(
        self, positions: Sequence[int], pool: Pool
    ) -> dict[int, ReferenceSolution]:
        """Return the instances at these positions with their solutions and their starting points.

        With warm starts, an instance starts from the solution of the one before it. A step of a
        long log is left out if it only now turns out to have no solution.
        """
        needed = list(positions)
        if self.options.is_warm:
            needed += [max(0, position - 1) for position in positions]
        add_references(self.instances, self.references, needed, pool)
        samples = {}
        for position in positions:
            reference = self.references[position]
            if reference:
                samples[position] = replace(reference, start=self._start_of(position))
        return samples

    def _start_of(self, position: int) -> tuple[Any, Any] | None:
        if not self.options.is_warm or position == 0:
            return None
        previous = self.references[position - 1]
        if previous is None:
            return None
        return previous.x, previous.y


def prepare_family(
    given: Sequence[Qp], options: QpOptions, *, seed: int, skip_infeasible: bool, pool: Pool
) -> QpFamily:
    """Validate the instances, run OSQP's defaults on them, and split them for tuning.

    Raise InputError if they differ in shape, or if one has no solution and may not be skipped.
    """
    instances = validated(given)
    count = len(instances)
    if options.is_warm and count == 1:
        raise InputError("warm starts need a sequence of instances; give several")

    references: References = [None] * count
    # OSQP refuses a step with l > u, so those must all be known before it runs.
    refused = [position for position, qp in enumerate(instances) if find_empty_row(qp)]
    sample = evenly_spaced(count, MAX_SMALL_FAMILY)
    unsolvable = add_references(instances, references, sample + refused, pool)
    if not any(references):
        unsolvable |= add_references(instances, references, range(count), pool)
    if not any(references):
        raise unsolvable_error(unsolvable, count)
    if unsolvable and not skip_infeasible and count <= MAX_SMALL_FAMILY:
        raise unsolvable_error(unsolvable, count)
    if options.max_error and not _are_mostly_unique(references):
        raise InputError(
            "max_error bounds |x − x*|, but most instances have no unique solution x*; "
            "give a tolerance instead"
        )
    scales = ProblemScales.of([reference for reference in references if reference])

    # The defaults find the hard steps. In a long log they also find those without a solution.
    default_runs = _run_defaults(instances, references, unsolvable, scales, options, pool)
    suspects = list(default_runs)  # they may "solve" a step that is barely infeasible
    if count > MAX_REFERENCES:
        suspects = [position for position, run in default_runs.items() if run.iterations is None]
    unsolvable |= add_references(instances, references, suspects, pool)
    if unsolvable and not skip_infeasible:
        raise unsolvable_error(unsolvable, count)

    kept = [position for position in range(count) if position not in unsolvable]
    instances = [instances[position] for position in kept]
    references = [references[position] for position in kept]
    tuned_on, stretch_of = _split(instances, options.is_warm, seed)
    held_out = list(stretch_of)
    if options.cap:  # the cost is then an error, which needs a reference
        add_references(instances, references, evenly_spaced(len(instances)), pool)
        tuned_on = [position for position in tuned_on if references[position]]
        held_out = [position for position in held_out if references[position]]
    return QpFamily(
        instances=instances,
        references=references,
        tuned_on=tuned_on,
        held_out=held_out,
        writer=ModuleWriter.for_instances(instances, scales, options),
        default_runs={new: default_runs[old] for new, old in enumerate(kept)},
        skipped=[str(unsolvable[position]) for position in sorted(unsolvable)],
        held_out_stretches=_stretches_of_log(held_out, stretch_of, instances, options),
    )


def _stretches_of_log(
    held_out: Sequence[int], stretch_of: dict[int, int], instances: Sequence[Qp], options: QpOptions
) -> list[int] | None:
    is_log = options.is_warm or len(instances) > MAX_SMALL_FAMILY
    if not is_log or not held_out:
        return None
    return [stretch_of[position] for position in held_out]


def _are_mostly_unique(references: References) -> bool:
    are_unique = [reference.is_determined for reference in references if reference]
    return 2 * sum(are_unique) > len(are_unique)


def _run_defaults(
    instances: Sequence[Qp],
    references: References,
    unsolvable: dict[int, NoSolution],
    scales: ProblemScales,
    options: QpOptions,
    pool: Pool,
) -> Runs:
    """Run OSQP's defaults, with no cap, on every instance that may have a solution."""
    if len(instances) > MAX_REFERENCES:
        say(f"Running OSQP's defaults on all {len(instances):,} instances")
    positions = [position for position in range(len(instances)) if position not in unsolvable]
    solvable = [instances[position] for position in positions]
    uncapped = replace(options, cap=None)
    evaluator = Evaluator(
        solvable,
        [references[position] for position in positions],
        ModuleWriter.for_instances(solvable, scales, uncapped),
        matrices_vary=not share_matrices(solvable),
        pool=pool,
    )
    termination = Termination.for_family(options.tolerance, scales)
    defaults = SolverConfig.defaults(len(instances[0].l), termination, uncapped)
    runs = evaluator.run(defaults, Backend.MODULE, range(len(solvable)))
    return {positions[index]: run for index, run in runs.items()}


def validated(given: Sequence[Qp]) -> list[Qp]:
    """Check that the instances are convex and of one shape, and return them.

    An instance whose P and A equal those of the first is given the very same objects.
    """
    instances: list[Qp] = []
    for qp in given:
        first = given[0]
        if (qp.A.shape, qp.blocks) != (first.A.shape, first.blocks):
            raise InputError(
                f"{qp.name}: {_shape_text(qp)}, but {first.name} has {_shape_text(first)}; "
                "tune each shape by itself"
            )
        if not instances or not qp.shares_matrices_with(first):
            check_convex(qp)
        elif not share_matrices([first, qp]):
            qp = replace(qp, P=first.P, A=first.A)
        instances.append(qp)
    return instances


def share_matrices(instances: Sequence[Qp]) -> bool:
    """Return whether all the instances hold the very same objects as their P and A."""
    return all(qp.P is instances[0].P and qp.A is instances[0].A for qp in instances)


def _split(instances: Sequence[Qp], is_warm: bool, seed: int) -> tuple[list[int], dict[int, int]]:
    """Return the positions to tune on, and the third that is held out, each with its stretch.

    Neighbouring steps of a log are alike, so a log is split in whole stretches. A copy of a
    training instance, or of an earlier held-out one, is no evidence, and is not held out.
    """
    positions = list(range(len(instances)))
    if len(instances) <= MAX_SMALL_FAMILY:
        positions = first_occurrences(positions, exact_hashes(instances))
    count = len(positions)
    if is_warm or count > MAX_SMALL_FAMILY:
        wanted = max(_MIN_STRETCHES, min(count // _MIN_STRETCH_LENGTH, _MAX_STRETCHES))
        count = min(count, wanted)
    stretches = [stretch.tolist() for stretch in np.array_split(positions, count)]
    training, held_out = random_split(range(count), count - (count + 1) // 3, seed)
    training_positions = [position for index in training for position in stretches[index]]
    stretch_of = {position: index for index in sorted(held_out) for position in stretches[index]}
    hashes = fingerprints(instances)
    unseen = first_occurrences(stretch_of, hashes, known=[hashes[k] for k in training_positions])
    return training_positions, {position: stretch_of[position] for position in unseen}


def _shape_text(qp: Qp) -> str:
    rows, variables = qp.A.shape
    size = f"{variables} variables and {rows} rows"
    if not qp.blocks:
        return size
    blocks = ", ".join(f"{count} of {name}" for name, count in qp.blocks.items())
    return f"{size} ({blocks})"
