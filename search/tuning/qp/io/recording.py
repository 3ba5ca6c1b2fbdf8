"""Record the quadratic programs that a running OSQP solves, so that they can be tuned on."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from certifier import InputError
from certifier.support.files import naming
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import (
    BYTES_PER_NUMBER,
    MAX_INSTANCES,
    check_bytes,
    too_many_instances,
)
from search.workspace.progress import say

_VECTORS = ("q", "l", "u")
_MATRICES = ("P", "A")


class Recording:
    """The data P, q, A, l and u of an OSQP solver at each of its solves.

    An array is stored once for as long as it does not change.
    """

    def __init__(self) -> None:
        # The steps share these arrays, so an array is replaced and never changed in place.
        self.current: NamedArrays = {}
        self._steps: list[NamedArrays] = []
        self._undo: list[Callable[[], None]] = []  # each restores one of the solver's methods
        self._is_on = True

    def __len__(self) -> int:
        return len(self._steps)

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """Stop recording, and restore the solver's own methods. What was recorded is kept."""
        self._is_on = False
        while self._undo:
            undo = self._undo.pop()
            undo()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the recorded instances to an .npz file of stacked arrays."""
        arrays = self.arrays
        with naming(Path(path)), Path(path).open("wb") as file:
            np.savez_compressed(file, **arrays)

    @property
    def arrays(self) -> dict[str, Any]:
        """The recorded arrays, with a row for each solve. One that never changed is given once."""
        if not self._steps:
            raise InputError("no solve was recorded")
        arrays: NamedArrays = {"by_rows": True}
        for name in self._steps[-1]:
            arrays[name] = _stacked(name, [step.get(name, ()) for step in self._steps])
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

        def after_setup(_: object = None) -> None:
            self._copy_data(solver._derivative_cache)  # OSQP keeps the unscaled data nowhere else

        self._after(solver, "setup", after_setup)
        self._after(solver, "update", self._after_update)
        self._after(solver, "solve", self._after_solve)
        is_set_up = solver.n is not None
        if is_set_up:
            after_setup()

    def follow_module(self, solver: Any) -> None:
        """Start recording the `Solver` of a Python module that a tuning exported.

        The data are read from the `Solver` itself, since the OSQP inside it has them rescaled.
        """

        def after_solve(keywords: object) -> None:
            data = {"P": solver._upper, "q": solver.q, "A": solver.A, "l": solver.l, "u": solver.u}
            self._copy_data(data)
            self._after_solve(keywords)

        self._after(solver, "solve", after_solve)

    def _copy_data(self, data: NamedArrays) -> None:
        """Set `current` to a copy of P, q, A, l and u, reusing the arrays that are unchanged."""
        arrays = {name: np.array(data[name], float) for name in _VECTORS}
        for name in _MATRICES:
            matrix = data[name]
            arrays[f"{name}_data"] = np.array(matrix.data, float)
            arrays[f"{name}_indices"] = np.array(matrix.indices, np.int32)
            arrays[f"{name}_indptr"] = np.array(matrix.indptr, np.int32)
        for name, previous in self.current.items():
            if np.array_equal(previous, arrays[name]):
                arrays[name] = previous
        self.current = arrays

    def _after_update(self, keywords: dict[str, Any]) -> None:
        """Apply the keywords of a call to OSQP's `update`, such as q or Ax, to `current`."""
        for name in _VECTORS:
            if keywords.get(name) is not None:
                self.current[name] = np.array(keywords[name], float).ravel()
        for name in _MATRICES:
            new_values = keywords.get(f"{name}x")
            if new_values is None:
                continue
            positions = keywords.get(f"{name}x_idx")
            if positions is None:
                positions = slice(len(new_values))
            data = self.current[f"{name}_data"].copy()
            data[positions] = new_values
            self.current[f"{name}_data"] = data

    def _after_solve(self, _: object) -> None:
        self.note_solve()
        if len(self) == MAX_INSTANCES:
            say(f"note: the recording stops at the limit of {MAX_INSTANCES:,} instances")
            self.stop()

    def _after(self, solver: Any, name: str, note: Callable[[dict[str, Any]], None]) -> None:
        """Wrap the solver's method `name`, so that each call is followed by `note(keywords)`."""
        method = getattr(solver, name)

        def noting(*arguments: Any, **keywords: Any) -> Any:
            try:
                result = method(*arguments, **keywords)
            except Exception:
                if self._is_on and name == "solve":  # a solve that failed matters most
                    note(keywords)
                raise
            if self._is_on:
                note(keywords)
            return result

        def undo() -> None:
            # If a later recording has wrapped the method again, it still calls this wrapper.
            if getattr(solver, name) is noting:
                setattr(solver, name, method)

        setattr(solver, name, noting)
        self._undo.append(undo)


def _stacked(name: str, values: Sequence[Any]) -> Any:
    """Stack an array's values at all solves as rows, or return its value if that never changed."""
    first = values[0]
    size_of_one = BYTES_PER_NUMBER * np.size(first)
    if all(value is first or np.array_equal(value, first) for value in values):
        check_bytes(size_of_one)
        return first
    is_sparsity_pattern = "_ind" in name  # such as P_indices and A_indptr
    shapes = {np.shape(value) for value in values}
    if is_sparsity_pattern or len(shapes) > 1:
        raise InputError("the shape or pattern changed; record each set-up by itself")
    check_bytes(size_of_one * len(values))
    return np.array(values)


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
