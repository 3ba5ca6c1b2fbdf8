"""Check that accelerated ADMM has a rate of at least r on some quadratic, whatever its tuning.

The relaxation α is fixed, and a tuning is a step ν1 and a momentum ν2. With t = 1/√κ, s = ν1 √κ and
w = ν2/(1 + ν2), the box 0 ≤ s, w ≤ 1 covers every tuning, as s and 1/s give the same rates. A proof
halves the box of (t, s, w) again and again, and names a witness for each part: a quadratic problem
on which the iteration has a mode (an eigenvalue) of modulus r or more.

The proof is a list of words, depth first and with the lower half before the upper. A word is the
axis along which a box is halved, or else its witness. docs/optimality.md derives the conditions.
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
    """A lower bound on the rate of every tuning for low ≤ κ ≤ high, with its proof.

    The bound is 1 − Σ gap[k] t^(k+1), with t = 1/√κ. If `gap` is empty, the bound is 0. `words`
    splits the tunings into boxes and names a slow quadratic problem for each, in the notation of
    the module's docstring.
    """

    low: float
    high: float
    gap: Sequence[Fraction]
    words: Sequence[str]


class Conditions:
    """Polynomials that show accelerated ADMM's rate to be at least r = 1 − Σ gap[k] t^(k+1).

    Indexing by the name of a witness (a quadratic problem) gives a polynomial in t = 1/√κ,
    s = ν1 √κ and w = ν2/(1 + ν2), for the step ν1 and the momentum ν2. Wherever it is not negative,
    the iteration on that problem has an eigenvalue of modulus r or more.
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
        """Return the polynomial that is ≥ 0 only where a 1-D quadratic has a rate of r or more.

        The iteration's eigenvalues z on that problem solve (1 − w) z² − T (z − w) = 0. Here
        w = ν2/(1 + ν2), T = 1 − α/2 ± α b/2 with the minus sign for the word "below", and
        b = (1 − ν1)/(1 + ν1).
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
        """Return the polynomial that is ≥ 0 only where a 2-D quadratic has a rate of r or more.

        Let a = (1 − ν1 κ)/(1 + ν1 κ) and b = (1 − ν1)/(1 + ν1). If a < 0 < b, the product of the
        reflections 2·prox − I of f and g can have any eigenvalue μ on the circle |μ|² = −ab. The
        iteration has the eigenvalue z if μ = μ(z) = (2/α) (A z² − B z + B w)/(z − w), with
        w = ν2/(1 + ν2), A = 1 − w and B = 1 − α/2. The condition is |μ(z)|² ≤ −ab at z = r e^(iφ)
        with cos φ = c: then μ(z) meets the circle as z moves outward.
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
    """Check `piece` exactly. Return why it fails to prove its bound on the rate, or None."""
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
