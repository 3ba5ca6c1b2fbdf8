"""Bound the count of iterations that most instances need, from the counts of independent draws.

Let F(N) be the share of all instances that are solved within N iterations, and s(k) Clopper and
Pearson's lower limit after k failures in n draws, so that s(0) = 0.05^(1/n).

If every draw is solved, the claim is F(largest count) ≥ s(0). Otherwise it is F(max_iter) ≥ s(k).
Where F(max_iter) ≥ s(0), only the first claim can be false, and it is so with a probability of at
most s(0)ⁿ = 5%. Elsewhere either claim is false just if F(max_iter) < s(k), which has at most 5%
too. So the first claim can use up the whole risk, and after a failure none is left to claim
anything of the largest count, which depends on the draws.

Leaving out some solved draws only lowers s, so the claim still holds.
"""

from typing import Any

import scipy.stats

CONFIDENCE = 0.95


def count_bound(*, solved: int, unsolved: int, worst: int, max_iter: int) -> dict[str, Any]:
    """Return the `iterations` that suffice for a `share` of all instances, with a `confidence`.

    `worst` is the largest count of a solved draw, and `max_iter` the limit that all draws had.
    """
    share = scipy.stats.beta.ppf(1 - CONFIDENCE, solved, unsolved + 1)
    iterations = max_iter if unsolved else worst
    return {"iterations": iterations, "share": float(share), "confidence": CONFIDENCE}
