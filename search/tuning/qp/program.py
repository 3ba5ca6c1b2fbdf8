"""The module in which version 0.1 had `Qp`. It stays because users' pickles name it."""

from search.tuning.qp.problem import Maximised, Qp

__all__ = ["Maximised", "Qp"]
