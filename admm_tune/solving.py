"""`admm_solver.solve` with the project's InputError, which that package may not import."""

import functools
from typing import Any

from certifier import InputError
from certifier.support.packages import our_admm_solver

admm_solver: Any = our_admm_solver()
Solution = admm_solver.Solution


@functools.wraps(admm_solver.solve, assigned=("__doc__", "__annotations__"))
def solve(*arguments: Any, **options: Any) -> Any:
    try:
        return admm_solver.solve(*arguments, **options)
    except admm_solver.InputError as error:
        raise InputError(str(error)) from None
