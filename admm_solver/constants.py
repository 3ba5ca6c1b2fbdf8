"""The constants of the free steps. They affect the speed, and no proof depends on them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """The defaults were chosen by `python -m benchmarks.solve --tune` in admm-tune."""

    # Anderson's extrapolation
    relaxation: float = 1.8
    regularisation: float = 1e-7  # of its least-squares problem
    rejection_factor: float = 2.0  # it is undone if the residual grows so much

    # The estimate of the best step. The weights are those of |z|/|dual|, on a log scale.
    size_weight: float = 0.1
    late_size_weight: float = 0.6  # where that ratio calls for a longer step, late in a run
    late_iteration: float = 60.0  # at which the weight is half way from the one to the other

    # The changes of the step
    period: int = 3  # iterations between two estimates, at first
    period_growth: float = 1.5  # by which the period grows whenever the step turns back
    damping: float = 0.7  # how far the step moves towards an estimate, on a log scale
    least_factor: float = 1.7  # a smaller change is not worth making
    largest_factor: float = 10.0
