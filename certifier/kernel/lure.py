"""An algorithm as a Lur'e system: a linear system in feedback with subgradients."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

Number = Any  # a Fraction where the result must be exact, a float elsewhere
Matrix = Sequence[Sequence[Number]]


@dataclass(frozen=True)
class LureSystem:
    """An iteration for minimising Σ f_i:  ξ⁺ = A ξ + B w,  v = C ξ + D w,  w_i ∈ ∂f_i(v_i).

    Parameters
    ----------
    A, B : list of rows
        The next state ξ⁺, from the state ξ and from the subgradients w.
    C, D : list of rows
        The points v at which the functions are evaluated, from ξ and from w.
    slopes : dict
        Each function's strong convexity and smoothness (m, L) by its name, in the order of
        evaluation. L may be `math.inf`.
    states : list of str, optional
        The names of the entries of ξ.
    linear : list of str, optional
        Those names in `slopes` that are not functions, but uses of one symmetric matrix with
        eigenvalues in [m, L]. For them, w_i is that matrix times v_i.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    slopes: Mapping[str, tuple[Number, Number]]
    states: Sequence[str] = ()
    linear: Sequence[str] = ()

    @property
    def state_names(self) -> list[str]:
        return list(self.states) or [f"xi{index + 1}" for index in range(len(self.A))]

    @property
    def functions(self) -> dict[str, tuple[Number, Number]]:
        """Each term's (m, L) by name. Those in `linear` share one operator, so one is kept."""
        return {name: pair for name, pair in self.slopes.items() if name not in self.linear[:-1]}

    @property
    def origins(self) -> list[int]:
        """For each state, the index of the state that it is an older copy of, or its own index.

        For example, x_prev is an older copy of x.
        """
        origins: list[int] = []
        for j, (a, b) in enumerate(zip(self.A, self.B, strict=True)):
            read = [i for i, entry in enumerate((*a, *b)) if entry]
            is_copy = len(read) == 1 and read[0] < j and not a[read[0]] - 1
            origins.append(origins[read[0]] if is_copy else j)
        return origins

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
            linear=self.linear,
        )


@dataclass(frozen=True, eq=False)
class Plant:
    """A `LureSystem` rewritten so that each function is convex and 1-smooth, or merely convex.

    The subgradient w_i of function i at the point v_i is replaced by an input e_i, with
    w_i = m_i v_i + (L_i − m_i) e_i, or m_i v_i + e_i if L_i = ∞. The map from v_i to e_i then has
    slopes in [0, 1] if `smooth[i]`, and otherwise in [0, ∞). The rows of `matrix` give the next
    state and the points, (ξ⁺, v), from the state and the inputs, (ξ, e). The case m = L needs no
    special care here.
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


def _combine(row: list[Number], weights: Sequence[Number], rows: Matrix) -> list[Number]:
    for weight, other in zip(weights, rows, strict=True):
        if weight:
            row = [
                (a + weight * b if a else weight * b) if b else a
                for a, b in zip(row, other, strict=True)
            ]
    return row


def pivots(matrix: Matrix) -> list[int]:
    """Return the pivot columns of a rational matrix: as many independent columns as its rank."""
    rows, columns = [list(row) for row in matrix], []
    while rows:
        pivot = rows.pop()
        column = next((j for j, entry in enumerate(pivot) if entry), None)
        if column is not None:
            columns.append(column)
            for row in rows:
                if factor := Fraction(row[column], pivot[column]):
                    row[:] = [a - factor * b for a, b in zip(row, pivot, strict=True)]
    return columns


def exactly(number: Number) -> Fraction:
    """Return the fraction that a number stands for, floats included, without rounding."""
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
    return LureSystem(A, B, C, D, slopes, system.states, system.linear)
