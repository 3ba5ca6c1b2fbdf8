"""Certificates of a lower bound on accelerated ADMM's rate, for every step and momentum.

Each holds at one relaxation α, for a range of the condition number κ.
"""

import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from certifier.certificates.law.certificate import checked_range, require_format, sqrt_kappa
from certifier.kernel.law.check import interval_of, is_positive
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.law.ratio import T
from certifier.kernel.optimality.check import Piece, piece_flaw
from certifier.support.errors import InputError, WorkError
from certifier.support.files import write_atomically
from certifier.support.limits import finite_number
from certifier.support.text import rounded_down, short_repr

FORMAT = 1
FLOOR = "(sqrt(kappa) - 1)/(sqrt(kappa) + 1)"  # which no tuning beats, whatever its α
MAX_PIECES = 16
MAX_WORDS = 60_000  # in all pieces together
MAX_ANGLES = 64  # different words in one piece
_POWERS = ("sqrt(kappa)", "kappa", "kappa**(3/2)", "kappa**2")


@dataclass(frozen=True)
class OptimalityCertificate:
    """A proof that at this `alpha`, no nu1 > 0 and nu2 ≥ 0 give A-ADMM a rate below a bound.

    A-ADMM is accelerated ADMM, with the step nu1, the momentum nu2 and the relaxation alpha. The
    rate is the worst case over every 1-strongly convex, κ-smooth f and every convex g. Each of the
    `pieces` covers a range of κ, on which the bound is a formula in κ.
    """

    alpha: Fraction
    pieces: Sequence[Piece] = field(repr=False)

    @property
    def kappa_range(self) -> tuple[float, float]:
        return self.pieces[0].low, self.pieces[-1].high

    @property
    def bounds(self) -> list[tuple[float, float, str]]:
        """For each range of κ: its two ends, and the lower bound on the rate as a formula."""
        return [(piece.low, piece.high, _formula(piece.gap)) for piece in self.pieces]

    def lower_bound_at(self, kappa: float) -> float:
        """Return the rate that no tuning beats at this κ, rounded down."""
        low, high = self.kappa_range
        if not low <= finite_number("kappa", kappa) <= high:
            raise InputError(f"kappa = {kappa!r} is outside the proven range, {low!r} to {high!r}")
        value = Formulas(sqrt_kappa(kappa))
        best = max(value(text) for low, high, text in self.bounds if low <= kappa <= high)
        return math.nextafter(float(best), 0)

    def to_json(self) -> str:
        fields = {
            "format": FORMAT,
            "kind": "optimality",
            "algorithm": "a-admm",
            "alpha": _decimal_text(self.alpha),
            "pieces": [_piece_json(piece) for piece in self.pieces],
        }
        return json.dumps(fields, indent=1) + "\n"

    def save(self, path: str | PathLike[str]) -> None:
        write_atomically(Path(path), self.to_json())

    def __repr__(self) -> str:
        return short_repr(self, alpha=_decimal_text(self.alpha), kappa_range=self.kappa_range)


@dataclass(frozen=True)
class OptimalityClaim:
    """What `verify` found an OptimalityCertificate to prove. Printing it gives the theorem."""

    certificate: OptimalityCertificate

    def to_dict(self, kappa: float | None = None) -> dict[str, Any]:
        proof = self.certificate
        fields = {"alpha": float(proof.alpha), "kappa_range": proof.kappa_range}
        fields |= {"bounds": proof.bounds, "claim": str(self)}
        if kappa is not None:
            fields |= {"kappa": kappa, "lower_bound": proof.lower_bound_at(kappa)}
        return fields

    def __str__(self) -> str:
        return self.describe()

    def describe(self, kappa: float | None = None) -> str:
        proof = self.certificate
        lines = [
            f"Proven in exact arithmetic, for a-admm with alpha = {_decimal_text(proof.alpha)}: "
            "whatever nu1 > 0 and nu2 ≥ 0 are,",
            "some 1-strongly convex, kappa-smooth f and convex g have a rate of at least",
            *(f"    {text}   for kappa from {a:.15g} to {b:.15g}" for a, b, text in proof.bounds),
        ]
        if kappa is not None:
            bound = rounded_down(proof.lower_bound_at(kappa), 6)
            lines.append(f"At kappa = {kappa:.15g}, no such tuning has a rate below {bound}.")
        return "\n".join(lines)


def verify_optimality(certificate: OptimalityCertificate) -> OptimalityClaim:
    """Check an optimality certificate exactly. Raise WorkError if it does not prove its bound."""
    pieces = certificate.pieces
    if any(one.high != other.low for one, other in itertools.pairwise(pieces)):
        raise WorkError("rejected: the certificate's pieces do not fill its range")
    if certificate.alpha <= 0:
        raise InputError("alpha must be positive")
    for piece in pieces:
        reason = piece_flaw(certificate.alpha, piece)
        if reason:
            raise WorkError(
                "rejected: the certificate does not prove its bound: "
                f"for κ from {piece.low:g} to {piece.high:g}, {reason}"
            )
    return OptimalityClaim(certificate)


def is_within(regret: float, rate: str, bound: str, low: float, high: float) -> bool:
    """Return whether (rate − bound)/(1 − bound) ≤ regret is proven for every κ from low to high.

    `rate` and `bound` are formulas in kappa.
    """
    value = Formulas(T**-1)  # as a rational function of t = 1/√κ
    rho = value(rate)
    least = value(bound)
    room = Fraction(repr(regret)) * (1 - least) - (rho - least)
    count = max(1, math.ceil(math.log(high / low, 4)))
    edges = [low, *(low * (high / low) ** (k / count) for k in range(1, count)), high]
    intervals = (interval_of(*ends) for ends in itertools.pairwise(edges))
    return all(is_positive(room, interval, or_zero=True) for interval in intervals)


def parse_optimality(fields: Mapping[str, Any]) -> OptimalityCertificate:
    """Return the optimality certificate of these JSON fields, without checking its proof."""
    require_format(fields, FORMAT, "bounds")
    if fields["algorithm"] != "a-admm":
        raise InputError("a proof of optimality is for a-admm in the standard class")
    pieces = []
    for piece in fields["pieces"]:
        if not isinstance(piece["gap"], list) or len(piece["gap"]) > len(_POWERS):
            raise InputError(f"a gap is a list of at most {len(_POWERS)} coefficients")
        low, high = checked_range([piece["low"], piece["high"]])
        gap = [*map(decimal, piece["gap"])]
        pieces.append(Piece(low, high, gap, words=piece["boxes"].split()))
    if not 1 <= len(pieces) <= MAX_PIECES or sum(len(p.words) for p in pieces) > MAX_WORDS:
        raise InputError(f"the limits are 1 to {MAX_PIECES} pieces, and {MAX_WORDS:,} boxes")
    if any(len(set(piece.words)) > MAX_ANGLES for piece in pieces):
        raise InputError(f"a piece may have {MAX_ANGLES} different witnesses")
    return OptimalityCertificate(decimal(fields["alpha"]), pieces)


def decimal(text: str) -> Fraction:
    """Return the exact value of a decimal's text, and not that of the nearest float."""
    if not re.fullmatch(r"-?[0-9]{1,6}(\.[0-9]{1,20})?", text):
        raise InputError(f"{text!r:.30} is not a plain decimal of up to 20 places")
    return Fraction(text)


def _piece_json(piece: Piece) -> dict[str, Any]:
    return {
        "low": piece.low,
        "high": piece.high,
        "gap": [*map(_decimal_text, piece.gap)],
        "boxes": " ".join(piece.words),
    }


def _decimal_text(number: Fraction) -> str:
    return f"{Decimal(number.numerator) / number.denominator:f}"


def _formula(gap: Sequence[Fraction]) -> str:
    """Return the text of the bound 1 − Σ gap[k]/√κ^(k+1). An empty gap stands for the bound 0."""
    if not gap:
        return "0"
    text = "1"
    for coefficient, power in zip(gap, _POWERS, strict=False):
        if coefficient:
            sign = "-" if coefficient > 0 else "+"
            text += f" {sign} {_decimal_text(abs(coefficient))}/{power}"
    return text
