"""Run Clarabel with a stopping test of our own, and lose no exception that is raised in that test.

Clarabel prints an exception from its callback, and goes on. Ctrl-C raises one there more often than
not, since the callback is the only Python code that runs during a solve.
"""

from collections.abc import Callable, Generator, Sequence
from typing import Any

from certifier.support.interrupts import raise_caught_interrupt

StoppingTest = Callable[[Any], bool]


def run_clarabel(problem: Sequence[Any], settings: Any, is_enough: StoppingTest) -> Any:
    """Solve until `is_enough` accepts Clarabel's progress. Return its solver, or None if it fails.

    `problem` has the arguments of `clarabel.DefaultSolver` that come before the settings.
    """
    import clarabel

    # Clarabel would import these in its first solve. Ctrl-C there would make it panic.
    import scipy.linalg.cython_blas
    import scipy.linalg.cython_lapack  # noqa: F401

    errors: list[BaseException] = []
    callback = _answers(is_enough, errors)
    next(callback)
    try:
        solver = clarabel.DefaultSolver(*problem, settings)
        solver.set_termination_callback(callback.send)
        solver.solve()
    except BaseException as error:
        if not _is_rust_panic(error):
            raise
        solver = None
    finally:
        callback.close()
    if errors:
        raise errors[0]
    raise_caught_interrupt()
    return solver


def _answers(is_enough: StoppingTest, errors: list[BaseException]) -> Generator[bool, Any, None]:
    """Answer each progress that is sent with whether to stop. Keep any exception in `errors`.

    This is a generator because it resumes inside its `try`. A function would meet a waiting signal
    on entry, before its `try` begins.
    """
    try:
        progress = yield False
        while True:
            progress = yield is_enough(progress)
    except GeneratorExit:
        raise
    except BaseException as error:
        errors.append(error)
    yield True


def _is_rust_panic(error: BaseException) -> bool:
    """Return whether an exception is a panic in Clarabel's Rust code, as on a failed factorisation.

    Its class cannot be imported, so it is recognised by its name.
    """
    return type(error).__name__ == "PanicException"
