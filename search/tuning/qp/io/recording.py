"""record(): the instances that a running OSQP solves."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from certifier import InputError
from certifier.support.files import naming
from search.tuning.qp.problem import MAX_INSTANCES, check_bytes
from search.workspace.progress import say


class Recording:
    """The data at each solve. An array is kept once for as long as it does not change."""

    def __init__(self) -> None:
        self.current: dict[str, Any] = {}  # its arrays are replaced, and never changed
        self._steps: list[dict[str, Any]] = []
        self._undo: list[Callable[[], None]] = []
        self._is_on = True

    def __len__(self) -> int:
        return len(self._steps)

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """Leaves the solver as it was. What was recorded stays."""
        self._is_on = False
        while self._undo:
            self._undo.pop()()

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a stacked .npz file."""
        arrays = self.arrays
        with naming(Path(path)), Path(path).open("wb") as file:
            np.savez_compressed(file, **arrays)

    @property
    def arrays(self) -> dict[str, Any]:
        """With a row for each solve; what never changed is given once."""
        if not self._steps:
            raise InputError("no solve was recorded")
        arrays: dict[str, Any] = {"by_rows": True}
        for name in self._steps[-1]:
            rows = [step.get(name, ()) for step in self._steps]
            varies = not all(row is rows[0] or np.array_equal(row, rows[0]) for row in rows)
            if varies and ("_ind" in name or len(set(map(np.shape, rows))) > 1):
                raise InputError("the shape or pattern changed; record each set-up by itself")
            check_bytes(8 * np.size(rows[0]) * (len(rows) if varies else 1))
            arrays[name] = np.array(rows) if varies else rows[0]
        if "q" in arrays and all(np.ndim(array) < 2 for array in arrays.values()):
            arrays["q"] = np.tile(arrays["q"], (len(self), 1))  # or the count would be lost
        return arrays

    def note_solve(self) -> None:
        if len(self) == MAX_INSTANCES:
            raise InputError(f"beyond the limit of {MAX_INSTANCES:,} instances")
        self._steps.append(dict(self.current))

    def follow_module(self, solver: Any) -> None:
        """An exported `Solver` has the data in the user's units, and its OSQP has not."""

        def after_solve(given: object) -> None:
            self._take({name: getattr(solver, name) for name in "qAlu"} | {"P": solver._upper})
            self._after_solve(given)

        self._after(solver, "solve", after_solve)

    def _take(self, data: dict[str, Any]) -> None:
        arrays = {name: np.array(data[name], float) for name in "qlu"}
        for name in "PA":
            for part in ("data", "indices", "indptr"):
                kind = float if part == "data" else np.int32
                arrays[f"{name}_{part}"] = np.array(getattr(data[name], part), kind)
        kept = {n: old for n, old in self.current.items() if np.array_equal(old, arrays[n])}
        self.current = arrays | kept

    def follow(self, solver: Any) -> None:
        def after_setup(_: object = None) -> None:
            self._take(solver._derivative_cache)  # OSQP keeps the unscaled data nowhere else

        self._after(solver, "setup", after_setup)
        self._after(solver, "update", self._after_update)
        self._after(solver, "solve", self._after_solve)
        if solver.n is not None:
            after_setup()

    def _after_update(self, given: dict[str, Any]) -> None:
        for name in "qlu":
            if given.get(name) is not None:
                self.current[name] = np.array(given[name], float).ravel()
        for name in "PA":
            if (values := given.get(f"{name}x")) is not None:
                data, places = self.current[f"{name}_data"].copy(), given.get(f"{name}x_idx")
                data[slice(len(values)) if places is None else places] = values
                self.current[f"{name}_data"] = data

    def _after_solve(self, _: object) -> None:
        self.note_solve()
        if len(self) == MAX_INSTANCES:
            say(f"note: the recording stops at the limit of {MAX_INSTANCES:,} instances")
            self.stop()

    def _after(self, solver: Any, name: str, note: Callable[[dict[str, Any]], None]) -> None:
        method = getattr(solver, name)

        def noting(*arguments: Any, **keywords: Any) -> Any:
            try:
                result = method(*arguments, **keywords)
            except Exception:
                if self._is_on and name == "solve":  # a step that failed matters most
                    note(keywords)
                raise
            if self._is_on:
                note(keywords)
            return result

        def undo() -> None:
            if getattr(solver, name) is noting:  # else a later recording still calls it
                setattr(solver, name, method)

        setattr(solver, name, noting)
        self._undo.append(undo)


def record(solver: Any) -> Recording:
    """Log the data of a running OSQP at each solve, to tune on.

    Give the result to `tune_qp`, or `.save(path)` it. `.stop()`, or the end of a `with` block,
    ends the recording.

    Parameters
    ----------
    solver : osqp.OSQP
        Before or after its `setup`; or the `Solver` of an exported module. Its results do not
        change.
    """
    recording = Recording()
    if hasattr(solver, "_derivative_cache"):
        recording.follow(solver)
    elif hasattr(solver, "_upper"):
        recording.follow_module(solver)
    else:
        raise InputError(f"record takes an osqp.OSQP, not a {type(solver).__name__}")
    return recording
