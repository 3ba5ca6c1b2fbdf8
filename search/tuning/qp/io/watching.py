"""Watch a running solver without disturbing it, and pass on the data that it solves."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from search.tuning.qp.validation.arrays import Array, NamedArrays
from search.workspace.progress import say

_VECTORS = ("q", "l", "u")
_MATRICES = ("P", "A")


class Watcher:
    """Calls `on_solve` with a solver's q, l, u, and the CSC arrays of P and A, at each solve.

    An array is replaced and never changed in place, so the solves share those that stay the same.
    A fault of the watcher ends the watching with a note, and never reaches the solver's caller.
    """

    def __init__(self, solver: Any, on_solve: Callable[[NamedArrays], None]) -> None:
        self._solver = solver
        self._on_solve = on_solve
        self._arrays: NamedArrays = {}  # None stands for one whose values are not known
        self._undo: list[Callable[[], None]] = []
        self._is_on = True
        self._notes: set[str] = set()

    def stop(self) -> None:
        """Stop watching, and give the solver its own methods back."""
        self._is_on = False
        while self._undo:
            undo = self._undo.pop()
            undo()

    def observe(self, action: Callable[..., None], *arguments: Any) -> None:
        """Call one of the watcher's own methods from inside a call to the solver."""
        if not self._is_on:
            return
        try:
            action(*arguments)
        except Exception as error:
            self.stop()
            self._note(f"the recording stops here, and keeps the earlier solves: {error!r}")

    def _note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.add(text)
            with contextlib.suppress(Exception):  # a controller may have no standard error
                say(f"note: {text}")

    def _after(self, name: str, action: Callable[[], None]) -> None:
        """Wrap the solver's method `name`, so that `action` follows each call that succeeds."""
        solver = self._solver
        method = getattr(solver, name)
        is_of_the_class = name not in vars(solver)

        def wrapper(*arguments: Any, **keywords: Any) -> Any:
            result = method(*arguments, **keywords)
            self.observe(action)
            return result

        def undo() -> None:
            if getattr(solver, name) is not wrapper:  # a later watcher still calls this wrapper
                return
            if is_of_the_class:
                delattr(solver, name)
            else:
                setattr(solver, name, method)

        setattr(solver, name, wrapper)
        self._undo.append(undo)

    def _set(self, name: str, values: Any) -> None:
        before = self._arrays.get(name)
        if values is None or before is None or not np.array_equal(values, before):
            self._arrays[name] = values

    def _set_all(self, data: NamedArrays) -> None:
        """Take a copy of P, q, A, l and u."""
        for name in _MATRICES:
            matrix = data[name]
            values = np.array(matrix.data, float).ravel()
            # OSQP's cache keeps even an update that its core rejects for their count.
            self._set(f"{name}_data", values if len(values) == len(matrix.indices) else None)
            self._set(f"{name}_indices", np.array(matrix.indices, np.int32))
            self._set(f"{name}_indptr", np.array(matrix.indptr, np.int32))
        rows, variables = data["A"].shape
        for name, size in zip(_VECTORS, (variables, rows, rows), strict=True):
            self._set(name, _leading(np.array(data[name], float), size))


class ModuleWatcher(Watcher):
    """Watches the `Solver` of an exported module, since the OSQP inside it has scaled data."""

    def start(self) -> None:
        self._after("solve", self._take_solve)

    def _take_solve(self) -> None:
        solver = self._solver
        self._set_all(
            {"P": solver._upper, "q": solver.q, "A": solver.A, "l": solver.l, "u": solver.u}
        )
        self._on_solve(dict(self._arrays))


class OsqpWatcher(Watcher):
    """Watches an osqp.OSQP at its compiled core, which alone tells whether it took an update."""

    def start(self) -> None:
        self._after("setup", self._take_setup)
        self._undo.append(self._restore_core)
        if self._solver._solver is not None:
            self.observe(self._take_setup)

    def _take_setup(self) -> None:
        solver = self._solver
        solver._solver = _WatchedCore(solver._solver, self)
        self._set_all(solver._derivative_cache)  # OSQP keeps the unscaled data nowhere else
        # Before the watching began, that cache may have been given bounds that the core rejected.
        lower, upper = self._arrays["l"], self._arrays["u"]
        if lower is not None and upper is not None and (lower > upper).any():
            self._arrays |= {"l": None, "u": None}

    def _restore_core(self) -> None:
        core = self._solver._solver
        if isinstance(core, _WatchedCore) and core.watcher is self:
            self._solver._solver = core.core

    def take_solve(self) -> None:
        unknown = [name for name, values in self._arrays.items() if values is None]
        if unknown:
            names = " and ".join(name.removesuffix("_data") for name in unknown)
            self._note(
                f"the recording leaves solves out while it cannot know OSQP's {names}, after an "
                "update that was too short or otherwise faulty"
            )
        else:
            self._on_solve(dict(self._arrays))

    def take_vectors(self, exit_flag: int, *vectors: Any) -> None:
        """Follow an update of q, l and u. If the bounds cross, OSQP takes none of the three."""
        if exit_flag:
            self._note("OSQP rejected an update with l > u; the recording has what it then solved")
            return
        sizes = (self._solver.n, self._solver.m, self._solver.m)
        for name, given, size in zip(_VECTORS, vectors, sizes, strict=True):
            if given is not None:
                self._set(name, self._as_read(name, given, size))

    def take_matrices(self, Px: Any, Px_idx: Any, Ax: Any, Ax_idx: Any) -> None:
        """Follow an update of P and A. If either has a wrong count of entries, OSQP takes neither.

        Its exit flag cannot tell, since it is the same for a P that is taken but is not convex.
        """
        updates = {"P": (Px, Px_idx), "A": (Ax, Ax_idx)}
        for name, (values, positions) in updates.items():
            entries = len(self._arrays[f"{name}_indices"])
            if positions is not None:
                is_rejected = np.size(positions) > entries
            else:
                is_rejected = values is not None and np.size(values) not in (0, entries)
            if is_rejected:
                self._note(
                    f"OSQP rejected an update with a wrong count of entries for {name}; "
                    "the recording has what it then solved"
                )
                return
        for name, (values, positions) in updates.items():
            if values is not None:
                self._set(f"{name}_data", self._new_entries(name, values, positions))

    def _new_entries(self, name: str, values: Any, positions: Any) -> Array | None:
        """Return all the stored entries of P or A after an update, or None if they are unknown."""
        entries = len(self._arrays[f"{name}_indices"])
        if positions is None:
            return self._as_read(f"{name}x", values, entries)
        count = np.size(positions) or entries  # to OSQP, a count of 0 means all
        values = self._as_read(f"{name}x", values, count)
        positions = self._as_read(f"{name}x_idx", positions, count, self._solver._itype)
        before = self._arrays[f"{name}_data"]
        if values is None or positions is None or before is None:
            return None
        if ((positions < 0) | (positions >= entries)).any():
            return None
        after: Array = before.copy()
        after[positions] = values
        return after

    def _as_read(self, name: str, given: Any, count: int, dtype: Any = None) -> Any:
        """Return a copy of the `count` numbers that OSQP reads from an argument of an update.

        It converts the type, and then reads on from the first number in memory, whatever the shape
        and the strides are. Return None if that takes it outside the array.
        """
        array = np.asarray(given, dtype or self._solver._dtype)
        if array.flags.forc:
            return _leading(array, count)
        self._note(
            f"OSQP misreads {name}, which is a view with gaps, and the recording follows it; "
            "pass np.ascontiguousarray of it"
        )
        first, end = array.ctypes.data, np.lib.array_utils.byte_bounds(array)[1]
        if first + count * array.itemsize > end:
            return None
        return np.lib.stride_tricks.as_strided(array, (count,), (array.itemsize,)).copy()


class _WatchedCore:
    """Stands in for OSQP's compiled solver, whose methods cannot be replaced one by one."""

    def __init__(self, core: Any, watcher: OsqpWatcher) -> None:
        self.core = core
        self.watcher = watcher

    def __getattr__(self, name: str) -> Any:
        return getattr(self.core, name)

    def solve(self) -> Any:
        self.watcher.observe(self.watcher.take_solve)  # first, as a solve that fails matters most
        return self.core.solve()

    def update_data_vec(self, q: Any, l: Any, u: Any) -> Any:  # noqa: E741 (OSQP's keywords)
        exit_flag = self.core.update_data_vec(q, l, u)
        self.watcher.observe(self.watcher.take_vectors, exit_flag, q, l, u)
        return exit_flag

    def update_data_mat(self, P_x: Any, P_i: Any, A_x: Any, A_i: Any) -> Any:
        exit_flag = self.core.update_data_mat(P_x, P_i, A_x, A_i)
        self.watcher.observe(self.watcher.take_matrices, P_x, P_i, A_x, A_i)
        return exit_flag


def _leading(array: Any, count: int) -> Any:
    """Return a copy of a contiguous array's first numbers in memory, or None if it has too few."""
    if array.size < count:
        return None
    return array.ravel(order="K")[:count].copy()
