"""The places where settings run: the exported module, plain OSQP, and compiled C."""

import os
import shlex
import shutil
import subprocess
import tempfile
import threading
import time
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osqp
import scipy.sparse as sp

from certifier import WorkError
from search.tuning.qp.problem import Array, Qp

MODULE, PLAIN, DOUBLE_C, FLOAT_C = "the module", "plain OSQP", "double C", "float C"
_STATUSES = {int(status): status.name for status in osqp.SolverStatus}
_SERVER = Path(__file__).parent / "templates" / "serve.c"
_INCLUDES = ("-I.", "-Iinc/public", "-Iinc/private")
_NO_BOUND = 1e30
_objects: dict[str, dict[str, bytes]] = {}
_compiling = threading.Lock()


class Answer(NamedTuple):
    status: str  # as in osqp.SolverStatus
    iterations: int
    seconds: float  # of CPU time, for the update and the solve
    x: Array
    y: Array


Solve = Callable[[Qp], Answer]


def compiler() -> list[str] | None:
    """The command in CC, or else the first of the usual ones."""
    given = shlex.split(os.environ.get("CC", ""))
    commands = [given] if given else [["cc"], ["gcc"], ["clang"]]
    return next((command for command in commands if shutil.which(command[0])), None)


@lru_cache(maxsize=4)
def load_module(source: str) -> Any:
    module = types.ModuleType("tuned")
    exec(source, vars(module))
    return module


@contextmanager
def solver_in(place: str, source: str, matrices_vary: bool) -> Iterator[Solve]:
    """The settings of this module, as a function that solves one instance after another."""
    module = load_module(source)
    if place in (MODULE, PLAIN):
        yield _in_python(module, place, matrices_vary)
        return
    with tempfile.TemporaryDirectory() as scratch:
        solver, folder = module.Solver(), Path(scratch, "code")
        module.FLOAT_CONFIRMED = True  # this is the run that decides it
        parameters = "matrices" if matrices_vary else "vectors"
        solver.codegen(folder, parameters, use_float=place == FLOAT_C)
        patterns = [solver._upper, solver.A] if matrices_vary else []
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([_build(folder)], **pipes) as process:
            yield lambda qp: _ask(process, qp, patterns)


def _in_python(module: Any, place: str, matrices_vary: bool) -> Solve:
    solver = module.Solver()
    if place == PLAIN:  # with the settings of the JSON, and no test but OSQP's
        solver = module.Solver(**module.SETTINGS)
        solver._solve_in_parts = lambda: solver.osqp.solve(raise_error=False)

    def solve(qp: Qp) -> Answer:
        matrices = {"P": qp.P, "A": qp.A} if matrices_vary else {}
        start = time.thread_time()
        result = solver.solve(qp.q, qp.l, qp.u, **matrices)
        seconds, info = time.thread_time() - start, result.info
        if (status := _STATUSES[int(info.status_val)]) == "OSQP_SIGINT":
            raise KeyboardInterrupt
        y = result.y * module.ROW_SCALE if place == PLAIN else result.y
        return Answer(status, info.iter, seconds, result.x, y)

    return solve


def _ask(process: Any, qp: Qp, patterns: Sequence[Any]) -> Answer:
    entries = [_entries(M, pattern) for M, pattern in zip((qp.P, qp.A), patterns, strict=False)]
    bounds = np.clip([qp.l, qp.u], -_NO_BOUND, _NO_BOUND)
    process.stdin.write(np.concatenate([qp.q, *bounds, *entries]).tobytes())
    process.stdin.flush()
    n, size = len(qp.q), 3 + len(qp.q) + len(qp.l)
    if len(reply := np.frombuffer(process.stdout.read(8 * size))) < size:
        raise WorkError(f"the compiled solver ended on {qp.name}")
    x, y = reply[3 : 3 + n], reply[3 + n :]
    return Answer(_STATUSES[int(reply[0])], int(reply[1]), float(reply[2]), x, y)


def _entries(matrix: Any, pattern: Any) -> Array:
    places = sp.coo_matrix(pattern)
    return np.ravel(matrix[places.row, places.col]) if places.nnz else np.empty(0)


def _build(folder: Path) -> Path:
    """OSQP's own sources take seconds to compile, so they are kept for the process."""
    configuration = (folder / "osqp_configure.h").read_text().partition("*/")[2]
    with _compiling:
        if configuration not in _objects:
            _compile(folder, "-O2", "-c", *sorted(folder.glob("src/*.c")))
            _objects[configuration] = {file.name: file.read_bytes() for file in folder.glob("*.o")}
    for name, content in _objects[configuration].items():
        (folder / name).write_bytes(content)
    _compile(folder, _SERVER, "workspace.c", *_objects[configuration], "-lm", "-o", "serve")
    return folder / "serve"


def _compile(folder: Path, *arguments: str | Path) -> None:
    command = [*(compiler() or ["cc"]), *_INCLUDES, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        cause = next(iter(done.stderr.strip().splitlines()), "no message")
        raise WorkError(f"{command[0]} cannot compile OSQP's code ({cause}); set CC to another")
