"""Record the quadratic programs that a running OSQP solves, so that they can be tuned on."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from certifier import InputError
from certifier.support.files import write_atomically
from search.tuning.qp.io.watching import ModuleWatcher, OsqpWatcher
from search.tuning.qp.validation.arrays import CSC_PARTS, NamedArrays, npz_bytes
from search.tuning.qp.validation.csc import join_csc_parts
from search.tuning.qp.validation.limits import (
    BYTES_PER_NUMBER,
    MAX_INSTANCES,
    check_bytes,
    too_many_instances,
)
from search.workspace.progress import say

_PATTERN_PARTS = ("indices", "indptr")


class Recording:
    """The data P, q, A, l and u of an OSQP solver at each of its solves.

    An array is stored once for as long as it does not change.
    """

    def __init__(self) -> None:
        # The steps share these arrays, so an array is replaced and never changed in place.
        self.current: NamedArrays = {}
        self._steps: list[NamedArrays] = []
        self._undo: list[Callable[[], None]] = []  # each ends the watching of a solver

    def __len__(self) -> int:
        return len(self._steps)

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """Stop recording, and restore the solver's own methods. What was recorded is kept."""
        while self._undo:
            undo = self._undo.pop()
            undo()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the recorded instances to an .npz file of stacked arrays.

        If that fails, an earlier file of this name is left as it was.
        """
        write_atomically(Path(path), npz_bytes(self.arrays))

    @property
    def arrays(self) -> dict[str, Any]:
        """The recorded arrays, with a row for each solve. One that never changed is given once."""
        if not self._steps:
            raise InputError("no solve was recorded")
        arrays: NamedArrays = {"by_rows": True}
        values = {name: [step.get(name, ()) for step in self._steps] for name in self._steps[-1]}
        changing = [
            matrix
            for matrix in ("P", "A")
            if not all(_are_equal(values.get(f"{matrix}_{part}", ())) for part in _PATTERN_PARTS)
        ]
        for name in values:
            if name.partition("_")[0] not in changing:
                arrays[name] = _stacked(name, values[name])
        for matrix in changing:
            arrays |= _on_common_pattern(matrix, self._steps)
        nothing_changed = all(np.ndim(array) < 2 for array in arrays.values())
        if nothing_changed and "q" in arrays:
            arrays["q"] = np.tile(arrays["q"], (len(self), 1))  # or the count would be lost
        return arrays

    def note_solve(self) -> None:
        """Add the arrays in `current` to the recording, as one more instance."""
        if len(self) == MAX_INSTANCES:
            raise too_many_instances()
        self._steps.append(dict(self.current))

    def follow(self, solver: Any) -> None:
        """Start recording an osqp.OSQP, before or after its setup."""
        watcher = OsqpWatcher(solver, self._add_solve)
        self._undo.append(watcher.stop)
        watcher.start()

    def follow_module(self, solver: Any) -> None:
        """Start recording the `Solver` of a Python module that a tuning exported."""
        watcher = ModuleWatcher(solver, self._add_solve)
        self._undo.append(watcher.stop)
        watcher.start()

    def _add_solve(self, arrays: NamedArrays) -> None:
        self.current = arrays
        self.note_solve()
        if len(self) == MAX_INSTANCES:
            self.stop()
            say(f"note: the recording stops at the limit of {MAX_INSTANCES:,} instances")


def _stacked(name: str, values: Sequence[Any]) -> Any:
    """Stack an array's values at all solves as rows, or return its value if that never changed."""
    first = values[0]
    size_of_one = BYTES_PER_NUMBER * np.size(first)
    if _are_equal(values):
        check_bytes(size_of_one)
        return first
    for index, value in enumerate(values):
        if np.size(value) != np.size(first):
            raise InputError(
                f"the shape changed: {name} has {np.size(first):,} entries at first, and "
                f"{np.size(value):,} at solve {index + 1:,}; record each shape by itself"
            )
    check_bytes(size_of_one * len(values))
    return np.array(values)


def _are_equal(values: Sequence[Any]) -> bool:
    return all(value is values[0] or np.array_equal(value, values[0]) for value in values)


def _on_common_pattern(matrix: str, steps: Sequence[NamedArrays]) -> NamedArrays:
    """Stack a P or A whose pattern changes, with a zero where only other solves have an entry."""
    names = [f"{matrix}_{part}" for part in CSC_PARTS]
    # The steps share the arrays that did not change, so each matrix is converted once.
    keys = [tuple(id(step.get(name)) for name in names) for step in steps]
    entries = {}
    for index, (key, step) in enumerate(zip(keys, steps, strict=True)):
        if key not in entries:
            parts = {name: step[name] for name in (*names, "l") if name in step}
            join_csc_parts(parts)
            if matrix not in parts or parts[matrix][0].shape[1] != np.size(step.get("q", ())):
                raise InputError(f"solve {index + 1:,} has no whole {matrix}")
            entries[key] = parts[matrix][0].tocoo()
    height, width = entries[keys[0]].shape
    places = {key: each.col.astype(np.int64) * height + each.row for key, each in entries.items()}
    pattern = np.unique(np.concatenate(list(places.values())))
    check_bytes(BYTES_PER_NUMBER * len(pattern) * len(steps))
    data = {
        key: np.bincount(np.searchsorted(pattern, places[key]), each.data, len(pattern))
        for key, each in entries.items()
    }
    columns, rows = np.divmod(pattern, height)
    starts = np.searchsorted(columns, np.arange(width + 1))
    stacked = (
        np.array([data[key] for key in keys]),
        rows.astype(np.int32),
        starts.astype(np.int32),
    )
    return dict(zip(names, stacked, strict=True))


def record(solver: Any) -> Recording:
    """Log the data of a running OSQP at each solve, to tune on.

    Give the result to `tune_qp`, or `.save(path)` it. `.stop()`, or the end of a `with` block,
    ends the recording.

    Parameters
    ----------
    solver : osqp.OSQP
        The solver, before or after its `setup`, or the `Solver` of an exported module. Its results
        do not change.
    """
    recording = Recording()
    if hasattr(solver, "_derivative_cache"):  # an osqp.OSQP
        recording.follow(solver)
    elif hasattr(solver, "_upper"):  # an exported Solver
        recording.follow_module(solver)
    else:
        raise InputError(f"record takes an osqp.OSQP, not a {type(solver).__name__}")
    return recording
