"""An ADMM that adapts its step and extrapolates, with a safeguard that keeps a proven rate.

It needs only NumPy. Its source is plain ASCII and its names are unique across the modules, because
`admm-tune export --format solver` joins them into one file. Its imports are relative, so that it
can be loaded under another name where a user has an admm_solver.py of their own.
"""

from .api import solve
from .constants import Constants
from .errors import InputError
from .solution import Iteration, Solution, Status

__all__ = ["Constants", "InputError", "Iteration", "Solution", "Status", "solve"]
