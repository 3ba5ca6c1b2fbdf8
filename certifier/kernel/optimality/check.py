"""Check that every tuning of A-ADMM has a quadratic problem with a mode of modulus r or more.

docs/optimality.md derives the conditions. With t = 1/√κ, s = ν1 √κ and w = ν2/(1 + ν2), the box
0 ≤ s, w ≤ 1 covers every tuning. A proof halves it again and again, and names a witness for each
part. It is written as words, in the order in which they are met from the lower half to the upper.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certifier.kernel.law.check import interval_of
from certifier.kernel.optimality.boxes import Box, Multinomial, S, T, W, halves

AXES = ("t", "s", "w")  # each of these words halves the box
LINES = ("above", "below", "product")  # witnesses on the line; a whole number is one in the plane
ANGLE_UNIT = 16  # the number y stands for cos φ = 1 − t y/16
MAX_DEPTH = 100


@dataclass(frozen=True)
class Piece:
    """A lower bound on the rate for low ≤ κ ≤ high, and the `words` of its proof.

    The bound is 1 − Σ gap[k] t^(k+1), with t = 1/√κ. If `gap` is empty, the bound is 0.
    """

    low: float
    high: float
    gap: Sequence[Fraction]
    words: Sequence[str]


class Conditions:
    """For each witness, a polynomial in (t, s, w) that shows a mode of modulus r or more.

    A witness is a quadratic problem, and has such a mode wherever its polynomial is not negative. r
    is the bound that `gap` gives.
    """

    def __init__(self, alpha: Fraction, gap: Sequence[Fraction]) -> None:
        share = Multinomial.of(0)
        for coefficient in reversed(gap):
            share = (share + coefficient) * T
        self.alpha, self.r = alpha, 1 - share
        self._known: dict[str, Multinomial] = {}

    def __getitem__(self, word: str) -> Multinomial:
        if word not in self._known:
            self._known[word] = self._line(word) if word in LINES else self._plane(cosine(word))
        return self._known[word]

    def _line(self, word: str) -> Multinomial:
        """Return the condition of a witness in one dimension.

        Its modes solve (1 − w) z² − T (z − w) = 0, with T = 1 − α/2 ± α b/2.
        """
        r, half = self.r, self.alpha / 2
        above, below = 1 - S * T, 1 + S * T  # b is their quotient; all is multiplied by the second
        mixed = (1 - half) * below + (-half if word == "below" else half) * above
        leading = (1 - W) * r * r * below
        if word == "above":  # the quadratic is not positive at r, so it has a root from there on
            return mixed * (r - W) - leading
        if word == "below":  # the same at −r
            return 0 - mixed * (r + W) - leading
        return mixed * W - leading  # the product of its roots is at least r²

    def _plane(self, c: Multinomial) -> Multinomial:
        """Return the condition of the witness in two dimensions that has cos φ = c.

        The condition is |μ(z)|² ≤ −ab at z = r e^(iφ), where μ = (2/α) (A z² − B z + B w)/(z − w).
        """
        r, A, B = self.r, 1 - W, 1 - self.alpha / 2
        rr = r * r
        distance = rr - 2 * r * c * W + W * W  # |z − w|²
        crossed = 2 * B * rr * A * (r * c - (2 * c * c - 1) * W)
        size = rr * rr * (A * A) - crossed + B * B * distance
        circle = self.alpha**2 * (S - T) * (1 - S * T)
        return circle * distance - 4 * (S + T) * (1 + S * T) * size


def cosine(word: str) -> Multinomial:
    return 1 - Fraction(int(word), ANGLE_UNIT) * T


def whole_box(low: float, high: float) -> Box:
    return interval_of(low, high), (Fraction(0), Fraction(1)), (Fraction(0), Fraction(1))


def piece_flaw(alpha: Fraction, piece: Piece) -> str | None:
    """Check a piece exactly. Return why its words do not prove its bound, or None if they do."""
    if not piece.gap:
        return None  # no rate is below 0
    conditions, box = Conditions(alpha, piece.gap), whole_box(piece.low, piece.high)
    if conditions.r.bernstein(box).min() <= 0:
        return "the bound is not shown to be positive"
    uncovered = [(box, 0)]
    for word in piece.words:
        if not uncovered:
            return "there are more boxes than the halving gives"
        box, depth = uncovered.pop()
        if word in AXES and depth < MAX_DEPTH:
            lower, upper = halves(box, AXES.index(word))
            uncovered += [(upper, depth + 1), (lower, depth + 1)]
        elif not _is_witness(word, box):
            return f"{word[:20]!r} is no witness on {_shown(box)}"
        elif conditions[word].bernstein(box).min() < 0:
            return f"the witness {word} does not reach the bound on {_shown(box)}"
    return f"no witness covers {_shown(uncovered[-1][0])}" if uncovered else None


def _is_witness(word: str, box: Box) -> bool:
    if re.fullmatch(r"0|[1-9][0-9]{0,6}", word):
        return int(word) * box[0][1] <= 2 * ANGLE_UNIT  # so that cos φ ≥ −1
    return word in LINES


def _shown(box: Box) -> str:
    ends = zip(AXES, box, strict=True)
    return ", ".join(f"{name} from {float(a):.6g} to {float(b):.6g}" for name, (a, b) in ends)
