"""Where a tuning starts to diverge, as κ or another value moves."""

import itertools
from collections.abc import Callable, Iterable

DIVERGES = 1 + 1e-7  # a computed double eigenvalue at 1 can be off by 1e-8
_BISECTIONS = 8


def last_safe(diverges: Callable[..., bool], way: Iterable[float]) -> float | None:
    """The value on the way just before the first that diverges; None if none does."""
    for safe, unsafe in itertools.pairwise(dict.fromkeys(map(float, way))):
        if diverges(unsafe):
            for _ in range(_BISECTIONS):
                middle = float(f"{(safe + unsafe) / 2:.4g}")
                if min(safe, unsafe) < middle < max(safe, unsafe):
                    safe, unsafe = (safe, middle) if diverges(middle) else (middle, unsafe)
            return safe
    return None
