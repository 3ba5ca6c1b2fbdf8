"""Say which m and L are safe to pass to a tuning law, given the classes that it assumes."""

from search.laws.classes import Classes, Growth
from search.laws.compat import ClassForm

_VOIDS = "An m that is too high, or an L that is too low, voids the rate and the count."
_NO_SCALING = (
    "All this holds for exactly those classes, and nothing is scaled for you. Multiply your "
    "objective by a factor that puts each function into its class for some kappa, and pass m = 1 "
    "and L = kappa."
)


def on_m_and_l(classes: Classes) -> str:
    """Return sentences on what to pass for m and L, where a problem's constants are uncertain."""
    if classes.form is not ClassForm.IN_M_AND_L:
        if classes.growth is Growth.GROWS:
            return f"{_NO_SCALING} The classes grow with kappa, so if in doubt take a larger one."
        return f"{_NO_SCALING} A larger kappa is no safe guess: its classes may leave yours out."
    if classes.smooth_in_m:
        return (
            f"Choose m and L so that every function is in its class: {two_sided_m(classes)}. If no "
            "m meets all the conditions, nothing is proven. L may be any upper bound."
        )
    return (
        "If m and L are not known exactly, pass a lower bound on m and an upper bound on L. "
        f"{_VOIDS}"
    )


def two_sided_m(classes: Classes) -> str:
    """Return the clause which warns that m also limits the smoothness of some functions."""
    return (
        f"m also limits the smoothness of {' and '.join(classes.smooth_in_m)}, so an m that is too "
        "low voids the rate just as one that is too high, and the iteration may diverge"
    )
