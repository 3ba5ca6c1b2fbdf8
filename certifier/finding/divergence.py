"""Find the value of κ, or of another number, at which a choice of parameters starts to diverge."""

import itertools
from collections.abc import Callable, Iterable

# A computed rate above this shows divergence. A double eigenvalue at 1 can be off by 1e-8.
DIVERGES = 1 + 1e-7
_BISECTIONS = 8


def last_safe(diverges: Callable[..., bool], way: Iterable[float]) -> float | None:
    """Walk along the values `way`, and return one just before `diverges(value)` first holds.

    Return None if it never does. The first value is taken to be safe. The boundary is refined by
    bisection.
    """
    distinct = dict.fromkeys(map(float, way))
    for safe, unsafe in itertools.pairwise(distinct):
        if diverges(unsafe):
            return _bisect(diverges, safe, unsafe)
    return None


def _bisect(diverges: Callable[..., bool], safe: float, unsafe: float) -> float:
    """Bisect between `safe` and `unsafe`, and return the last value found that does not diverge.

    The values that are tried have four significant digits.
    """
    for _ in range(_BISECTIONS):
        middle = float(f"{(safe + unsafe) / 2:.4g}")
        if not min(safe, unsafe) < middle < max(safe, unsafe):
            break
        if diverges(middle):
            unsafe = middle
        else:
            safe = middle
    return safe
