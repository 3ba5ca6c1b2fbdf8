"""Solve QPs with an exported module: through its Python class, in plain OSQP, or as compiled C."""

import subprocess
import tempfile
import time
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osqp
from osqp import SolverStatus

from search.tuning.osqp_interrupts import raise_if_interrupted, solving_with_osqp
from search.tuning.qp.problem import Array, Matrix, Qp
from search.tuning.qp.runtime.compilation import build_server
from search.tuning.qp.runtime.compiler import CompilerError
from search.tuning.qp.runtime.sparsity import entries_at

_OSQP_INFINITY = 1e30
_REPLY_HEADER = 3  # the status, the iterations and the seconds, before x and y
_INFEASIBLE = (
    SolverStatus.OSQP_PRIMAL_INFEASIBLE,
    SolverStatus.OSQP_PRIMAL_INFEASIBLE_INACCURATE,
    SolverStatus.OSQP_DUAL_INFEASIBLE,
    SolverStatus.OSQP_DUAL_INFEASIBLE_INACCURATE,
)


class Backend(StrEnum):
    """A way to run a configuration of OSQP. The value is what a sentence calls it."""

    MODULE = "the module"  # the exported Python class, with our termination test
    PLAIN = "plain OSQP"  # the settings of the JSON, with OSQP's own test
    DOUBLE_C = "double C"
    FLOAT_C = "float C"

    @property
    def is_compiled(self) -> bool:
        return self in (Backend.DOUBLE_C, Backend.FLOAT_C)


class Answer(NamedTuple):
    """What OSQP returned for one instance, in the user's units."""

    status: SolverStatus
    iterations: int
    seconds: float  # of CPU time, for the update and the solve
    x: Array
    y: Array

    @property
    def says_infeasible(self) -> bool:
        """Whether OSQP found the instance infeasible or unbounded."""
        return self.status in _INFEASIBLE


Solve = Callable[[Qp], Answer]


class _InterruptibleOsqp(osqp.OSQP):
    """An OSQP solver that passes Ctrl-C on. The exported module may make many solves in one."""

    def solve(self, raise_error: bool | None = None) -> Any:
        result = super().solve(raise_error=raise_error)
        raise_if_interrupted(result.info.status_val)
        return result


@lru_cache(maxsize=4)
def load_module(source: str) -> Any:
    module = types.ModuleType("tuned")
    exec(source, vars(module))
    vars(module)["osqp"] = types.SimpleNamespace(**vars(osqp) | {"OSQP": _InterruptibleOsqp})
    return module


@contextmanager
def open_solver(backend: Backend, source: str, matrices_vary: bool) -> Iterator[Solve]:
    """Yield a function that solves one instance after another, with the module in `source`."""
    module = load_module(source)
    if not backend.is_compiled:
        yield _python_solver(module, backend, matrices_vary)
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "code")
        solver = module.Solver()
        module.WARNS = False  # this run measures what the warnings are about
        parameters = "matrices" if matrices_vary else "vectors"
        try:
            solver.codegen(folder, parameters, use_float=backend is Backend.FLOAT_C)
            server = build_server(folder)
        except OSError as error:  # that of copying a folder lists every file, and has no strerror
            cause = error.strerror or "is the disk full?"
            where = Path(scratch).parent
            raise CompilerError(f"the code cannot be written to {where} ({cause})") from error
        patterns = [solver._upper, solver.A] if matrices_vary else []
        pipe = subprocess.PIPE
        try:
            with subprocess.Popen([server], stdin=pipe, stdout=pipe) as process:
                yield lambda qp: _solve_in_server(process, qp, patterns)
        except BrokenPipeError:
            raise CompilerError("the compiled solver ended before its last instance") from None


def _python_solver(module: Any, backend: Backend, matrices_vary: bool) -> Solve:
    solver = _plain_solver(module) if backend is Backend.PLAIN else module.Solver()

    def solve(qp: Qp) -> Answer:
        matrices = {"P": qp.P, "A": qp.A} if matrices_vary else {}
        with solving_with_osqp():
            start = time.thread_time()
            result = solver.solve(qp.q, qp.l, qp.u, **matrices)
            seconds = time.thread_time() - start
        status = SolverStatus(int(result.info.status_val))
        y = result.y * module.ROW_SCALE if backend is Backend.PLAIN else result.y
        return Answer(status, result.info.iter, seconds, result.x, y)

    return solve


def _plain_solver(module: Any) -> Any:
    """Return the module's solver, but with the JSON's settings, and stopped by OSQP's own test."""

    class PlainSolver(module.Solver):
        def _osqp_settings(self) -> dict[str, Any]:
            return {**super()._osqp_settings(), **module.SETTINGS}

        def _solve_in_parts(self) -> Any:
            return self.osqp.solve(raise_error=False)

    return PlainSolver()


def _solve_in_server(process: Any, qp: Qp, patterns: Sequence[Matrix]) -> Answer:
    """Send one instance to the compiled `serve.c`, and read its answer. Both are raw doubles.

    `patterns` are the stored patterns of P and A if their entries are to be sent, and else empty.
    """
    lower, upper = np.clip([qp.l, qp.u], -_OSQP_INFINITY, _OSQP_INFINITY)
    request = [qp.q, lower, upper]
    if patterns:
        pattern_of_P, pattern_of_A = patterns
        request += [entries_at(pattern_of_P, qp.P), entries_at(pattern_of_A, qp.A)]
    process.stdin.write(np.concatenate(request).tobytes())
    process.stdin.flush()

    length = _REPLY_HEADER + len(qp.q) + len(qp.l)
    reply = np.frombuffer(process.stdout.read(8 * length))
    if len(reply) < length:
        raise CompilerError(f"the compiled solver ended on {qp.name}")
    header, x, y = np.split(reply, [_REPLY_HEADER, _REPLY_HEADER + len(qp.q)])
    status, iterations, seconds = header
    return Answer(SolverStatus(int(status)), int(iterations), float(seconds), x, y)
