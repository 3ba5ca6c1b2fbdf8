"""An algorithm as a linear system in feedback with the subgradients of convex functions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from certifier.floats import Floats

Number = Any  # a Fraction where the result must be exact, a float elsewhere
Matrix = Sequence[Sequence[Number]]


@dataclass(frozen=True)
class LureSystem:
    """ξ⁺ = A ξ + B w,  v = C ξ + D w,  w_i ∈ ∂f_i(v_i),  for minimising Σ f_i.

    `slopes` maps each function's name to its (m, L), in the order of evaluation; L may be
    `math.inf`. `states` names the entries of ξ.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    slopes: Mapping[str, tuple[Number, Number]]
    states: Sequence[str] = ()

    @property
    def state_names(self) -> list[str]:
        return list(self.states) or [f"xi{index + 1}" for index in range(len(self.A))]

    def without_unread_states(self) -> "LureSystem":
        """Drop states that nothing reads, such as the previous iterate when momentum is 0."""
        kept = [j for j in range(len(self.A)) if any(row[j] for row in (*self.A, *self.C))]
        if len(kept) in (0, len(self.A)):
            return self
        return LureSystem(
            A=[[self.A[i][j] for j in kept] for i in kept],
            B=[self.B[i] for i in kept],
            C=[[row[j] for j in kept] for row in self.C],
            D=self.D,
            slopes=self.slopes,
            states=[self.state_names[j] for j in kept],
        )


@dataclass(frozen=True)
class Plant:
    """A Lur'e system whose operators have slopes in [0, 1] or in [0, ∞).

    The inputs are e_i, with w_i = m_i v_i + (L_i − m_i) e_i, or m_i v_i + e_i if L_i = ∞.
    The rows of `matrix` give (ξ⁺, v) from (ξ, e). The case m = L needs no special care here.
    """

    matrix: Matrix
    smooth: tuple[bool, ...]

    @classmethod
    def of(cls, system: LureSystem) -> "Plant":
        states, count = len(system.A), len(system.slopes)
        outputs: list[list[Number]] = []
        gradients: list[list[Number]] = []
        for i, (m, L) in enumerate(system.slopes.values()):
            width = 1 if L == math.inf else L - m
            row = _combine([*system.C[i], *[0] * count], system.D[i][:i], gradients)
            row[states + i] = system.D[i][i] * width
            if m and system.D[i][i]:
                divisor = 1 - system.D[i][i] * m
                row = [entry and entry / divisor for entry in row]
            outputs.append(row)
            gradients.append([m and entry and m * entry for entry in row])
            gradients[i][states + i] += width
        updates = [
            _combine([*a, *[0] * count], b, gradients)
            for a, b in zip(system.A, system.B, strict=True)
        ]
        return cls(updates + outputs, tuple(L != math.inf for _, L in system.slopes.values()))

    @property
    def states(self) -> int:
        return len(self.matrix) - len(self.smooth)

    @cached_property
    def floats(self) -> Floats:
        return np.array([[float(entry) for entry in row] for row in self.matrix])


def _combine(row: list[Number], weights: Sequence[Number], rows: Matrix) -> list[Number]:
    for weight, other in zip(weights, rows, strict=True):
        if weight:
            row = [a + weight * b if b else a for a, b in zip(row, other, strict=True)]
    return row


def exactly(number: Number) -> Fraction:
    """The rational that a number stands for, floats included, without rounding."""
    return Fraction(number.item() if isinstance(number, np.generic) else number)


def to_fractions(system: LureSystem) -> LureSystem:
    A, B, C, D = (
        [[entry if type(entry) is Fraction else exactly(entry) for entry in row] for row in matrix]
        for matrix in (system.A, system.B, system.C, system.D)
    )
    slopes = {
        name: (exactly(m), math.inf if L == math.inf else exactly(L))
        for name, (m, L) in system.slopes.items()
    }
    return LureSystem(A, B, C, D, slopes, system.states)
