"""Tuned OSQP beside its defaults, a plain search and DAQP, and the cost of tuning.

python -m benchmarks.qp [PATH...] [--families NAME...] [--seeds N...]    iterations and time
python -m benchmarks.qp --sizes [small] [large] [log]                    the whole command

A PATH is a folder that holds one family, or a file that is tuned by itself. Counts are the mean
and the worst, each to the method's own stop from a cold start. After ">", some instance was not
solved, and counts as the limit. Times are the mean CPU time of a solve in ms: DAQP's is its own
figure, in wall time, and in brackets the CPU time with the update, called from Python.

"Plain" is `plain_settings` in a new OSQP for each instance. The rival is 80 trials of TPE over
OSQP's own settings, at the loosest tolerance that is as accurate as the recommendation.
"""

import argparse
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

from osqp import SolverStatus

from benchmarks import qp_rival
from benchmarks.qp_daqp import Daqp
from benchmarks.qp_families import FAMILIES, generate
from benchmarks.qp_flags import parser_for, shared_ray, tuning_options
from benchmarks.qp_sizes import CASES, measure_case
from benchmarks.qp_truth import WRONG, is_definite, relative_error, true_solution
from benchmarks.table import Table
from search.tuning import Qp, QpTuning, tune_qp
from search.tuning.qp.runtime.backends import Backend, open_solver
from search.tuning.qp.settings import FIXED_DEFAULTS

_GAINS = {"iterations": "the mean count", "worst": "the worst count", "seconds": "CPU time"}
_COLUMNS = {"family": 17, "seed": 0, "rows": 0, "defaults": 13, "not adapting": 13}
_COLUMNS |= {"tuned": 11, "tuned in C": 11, "from JSON": 13, "gain": 5, "use": 8}
_COLUMNS |= {"kind": 9, "plain": 11, "rival": 11, "over rival": 0, "errors: defaults, ours": 0}
_COLUMNS |= {"ms: defaults": 0, "ms: tuned": 0, "ms: in C": 0, "ms: DAQP": 17, "DAQP solves": 0}

Gains = dict[str, float]  # the defaults' figure over the tuned one, for each of _GAINS


def compare(flags: argparse.Namespace) -> None:
    table, gains, rivalries = Table(_COLUMNS), {}, {}
    for family in [*flags.paths, *flags.families]:
        for seed in flags.seeds:
            if isinstance(family, Path):
                name, given = family.stem, family
            else:
                name, given = family, generate(family, flags.instances, seed)
            tuning = tune_qp(given, **tuning_options(flags, seed))
            gains[name, seed] = _gains(tuning)
            rivalries[name, seed] = _rivalry(tuning, seed)
            table.add(name, seed, *_cells(tuning, rivalries[name, seed]))
    _summarise(gains)
    _summarise_rivalries(rivalries)


class Rivalry(NamedTuple):
    """Held-out solves in plain OSQP, and the recommendation's mean count and worst error."""

    defaults: qp_rival.Solves
    plain: qp_rival.Solves
    rival: qp_rival.Solves
    count: float
    error: float

    @property
    def over_rival(self) -> float:
        return self.count / fmean(self.rival.counts)

    @property
    def gain_of_plain(self) -> float:
        return fmean(self.defaults.counts) / fmean(self.plain.counts)


def _rivalry(tuning: QpTuning, seed: int) -> Rivalry:
    instances = tuning.family.instances
    truth = qp_rival.Truth(instances)
    matrices_vary = not tuning.family.has_fixed_matrices
    with open_solver(Backend.MODULE, tuning.to_python(), matrices_vary) as solve:
        answers = [solve(qp) for qp in instances]
    solved = [k for k, answer in enumerate(answers) if answer.status is SolverStatus.OSQP_SOLVED]
    error = max(truth.error(k, answers[k].x) for k in solved)
    return Rivalry(
        defaults=truth.solve(dict(tuning.candidates["defaults"].settings), tuning.judged),
        plain=truth.solve(tuning.plain_settings, tuning.judged),
        rival=qp_rival.search(truth, tuning.split.tuned_on, tuning.judged, error, seed),
        count=tuning.methods[tuning.recommended].iterations,
        error=error,
    )


def _summarise_rivalries(rivalries: Mapping[tuple[str, int], Rivalry]) -> None:
    (name, seed), worst = max(rivalries.items(), key=lambda item: item[1].over_rival)
    ratios = [each.over_rival for each in rivalries.values()]
    print(
        f"The recommendation's count over the rival's: {geometric_mean(ratios):.2f} in geometric "
        f"mean, and at worst {worst.over_rival:.2f} ({name}, seed {seed})."
    )
    gain = geometric_mean(each.gain_of_plain for each in rivalries.values())
    print(f"Gain of plain_settings in the mean count: {gain:.2f} in geometric mean.")


def _gains(tuning: QpTuning) -> Gains:
    defaults, tuned = tuning.methods["defaults"], tuning.methods["tuned"]
    return {field: getattr(defaults, field) / getattr(tuned, field) for field in _GAINS}


def _cells(tuning: QpTuning, rivalry: Rivalry) -> list[str]:
    methods = [tuning.methods[name] for name in ("defaults", FIXED_DEFAULTS, "tuned")]
    held_out = [tuning.family.instances[position] for position in tuning.judged]
    in_c, seconds_in_c = _run_in(Backend.DOUBLE_C, tuning, held_out)
    from_json, _ = _run_in(Backend.PLAIN, tuning, held_out)
    return [
        str(len(held_out[0].l)),
        *(_counts(method.iterations, method.worst, method.unsolved) for method in methods),
        in_c,
        from_json,
        f"{_gains(tuning)['iterations']:.2f}",
        tuning.recommended,
        tuning.configs[tuning.recommended].kind,
        *(
            _counts(fmean(s.counts), max(s.counts), s.unsolved)
            for s in (rivalry.plain, rivalry.rival)
        ),
        f"{rivalry.over_rival:.2f}",
        f"{rivalry.defaults.error:.0e}, {rivalry.error:.0e}",
        *(f"{1e3 * each:.3g}" for each in (methods[0].seconds, methods[2].seconds, seconds_in_c)),
        *_daqp_cells(held_out),
    ]


def _counts(mean: float, worst: float, unsolved: int) -> str:
    return f"{'> ' if unsolved else ''}{mean:.0f} / {worst:.0f}"


def _run_in(backend: str, tuning: QpTuning, instances: Sequence[Qp]) -> tuple[str, float]:
    """The counts of the tuned settings there, and their mean time."""
    with open_solver(
        backend, tuning.to_python("tuned"), not tuning.family.has_fixed_matrices
    ) as solve:
        answers = [*map(solve, instances)]
    counts = [answer.iterations for answer in answers if answer.status is SolverStatus.OSQP_SOLVED]
    unsolved = len(answers) - len(counts)
    counts += [tuning.options.max_iterations] * unsolved
    seconds = fmean(answer.seconds for answer in answers)
    return _counts(fmean(counts), max(counts), unsolved), seconds


def _daqp_cells(instances: Sequence[Qp]) -> list[str]:
    """Its time, and how many of its answers agree with Clarabel's."""
    daqp, is_unique = Daqp(warm=False), is_definite(instances[0])
    answers, failures = [*map(daqp, instances)], Counter[str]()
    for qp, answer in zip(instances, answers, strict=True):
        if answer.status is not SolverStatus.OSQP_SOLVED:
            failures[answer.status.name.removeprefix("OSQP_").lower()] += 1
        elif relative_error(qp, answer.x, true_solution(qp), is_unique) > WRONG:
            failures["wrong"] += 1
    notes = [f"{len(answers) - failures.total()} of {len(answers)}"]
    notes += [f"{count} {cause}" for cause, count in failures.items()]
    if not is_unique:
        notes.append("P singular")
    if not daqp.call_seconds:
        return ["none", ", ".join(notes)]
    own, whole = fmean(answer.seconds for answer in answers), fmean(daqp.call_seconds)
    return [f"{1e3 * own:.3g} ({1e3 * whole:.3g})", ", ".join(notes)]


def _summarise(gains: Mapping[tuple[str, int], Gains]) -> None:
    seeds = dict.fromkeys(seed for _, seed in gains)
    for field, title in _GAINS.items():
        each = {case: gain[field] for case, gain in gains.items()}
        by_seed = (geometric_mean(g for (_, s), g in each.items() if s == seed) for seed in seeds)
        worse = [f"{name}, seed {seed} ({g:.2f})" for (name, seed), g in each.items() if g < 1]
        print(
            f"Gain in {title}: {geometric_mean(each.values()):.2f} in geometric mean "
            f"(by seed: {', '.join(f'{gain:.2f}' for gain in by_seed)}). "
            f"Worse than the defaults: {'; '.join(worse) or 'none'}."
        )


def main() -> None:
    parser = parser_for(__doc__, seeds=[0, 1, 2])
    add = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH")
    add("--families", nargs="*", choices=FAMILIES, default=list(FAMILIES))
    add("--instances", type=int, default=30, help="of a generated family")
    add("--sizes", nargs="*", choices=CASES, help="with the first seed; by default all cases")
    add("--steps", type=int, default=100_000, help="of the log in --sizes")
    flags = parser.parse_args()
    if flags.sizes is not None:
        for case in flags.sizes or CASES:
            measure_case(case, flags)
    elif flags.paths or flags.families:
        with shared_ray(flags):
            compare(flags)
    else:
        parser.error("give a PATH or a family")


if __name__ == "__main__":
    main()
