"""The constants of the extrapolation and of the step's adaptation. No proof depends on them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """The constants of Anderson acceleration and of the adaptive step size in `solve`.

    They affect only the speed. The defaults were chosen by `python -m benchmarks.solve --tune` in
    admm-tune.
    """

    # Anderson's extrapolation
    relaxation: float = 1.9
    regularisation: float = 2.4e-08  # of its least-squares problem
    rejection_factor: float = 1.5  # it is undone if the residual grows so much

    # The estimate of the best step. The weights are those of |z|/|dual|, on a log scale.
    size_weight: float = 0.067
    late_size_weight: float = 0.61  # where that ratio calls for a longer step, late in a run
    late_iteration: float = 87.0  # at which the weight is half way from the one to the other

    # The changes of the step
    period: int = 1  # iterations between two estimates, at first
    period_growth: float = 2.4  # by which the period grows whenever the step turns back
    damping: float = 0.84  # how far the step moves towards an estimate, on a log scale
    least_factor: float = 2.4  # a smaller change is not worth making, early in a run
    largest_factor: float = 55.0
