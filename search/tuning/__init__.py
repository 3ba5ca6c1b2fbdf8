"""Tuning A-ADMM on a user's own LASSO data: the fastest parameters that are proven to converge."""

from search.tuning.problems.lasso.api import tune
from search.tuning.problems.lasso.result import Method, Tuning

__all__ = ["Method", "Tuning", "tune"]
