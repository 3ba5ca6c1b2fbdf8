"""Generate, load and standardise the data of LASSO problems: features F and targets b."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from certifier.support.errors import unknown_name
from certifier.support.limits import whole_number
from certifier.support.text import short_repr
from lasso_bench.inputs import Array, as_matrix, as_targets, check_size

# The last four have class labels, which are regressed on as numbers.
DATASETS = ("diabetes", "linnerud", "breast-cancer", "digits", "iris", "wine")

_NOISE_VARIANCE = 1e-3  # of the synthetic b


@dataclass(frozen=True, eq=False)
class Data:
    """The data of a regression: a matrix F of features, and a matrix B with a column per target."""

    F: Array
    B: Array
    feature_names: tuple[str, ...]
    target_names: tuple[str, ...]
    notes: tuple[str, ...] = ()  # what a reader skipped or assumed; commands show them

    def standardized(self) -> "Data":
        """Return a copy in which F's columns have mean 0 and variance 1, and B is centred."""
        F, B = standardize(self.F, self.B)
        return replace(self, F=F, B=B)

    def __repr__(self) -> str:
        return short_repr(
            self,
            rows=self.F.shape[0],
            feature_names=list(self.feature_names),
            target_names=list(self.target_names),
            notes=list(self.notes) or None,
        )


def standardize(F: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
    """Return F with columns of mean 0 and variance 1, and b with mean 0.

    A constant column becomes zero.
    """
    matrix = as_matrix(F, "F")
    targets = _centred(as_targets(b, len(matrix)))
    matrix = _centred(matrix)
    largest = np.abs(matrix).max(axis=0)
    varies = largest > 0
    matrix /= np.where(varies, largest, 1.0)  # so that the squares neither overflow nor vanish
    matrix /= np.where(varies, matrix.std(axis=0), 1.0)
    if np.ndim(b) == 1:
        return matrix, targets[:, 0]
    return matrix, targets


def _centred(matrix: Array) -> Array:
    # A mean of equal numbers can be off by an ulp; a mean of zeros cannot.
    shifted = matrix - matrix[0]
    shifted -= shifted.mean(axis=0)
    return shifted


def largest_tau(F: ArrayLike, b: ArrayLike) -> float:
    """Return ‖Fᵀb‖∞, the smallest weight τ of the ℓ1 term at which LASSO's solution is x = 0.

    That holds for every right-hand side in b, and for any ridge term.
    """
    matrix = as_matrix(F, "F")
    return float(np.abs(matrix.T @ as_targets(b, len(matrix))).max())


def synthetic_data(
    seed: int | Sequence[int] = 0, *, rows: int = 600, columns: int = 500, targets: int = 1
) -> Data:
    """Draw the LASSO data of Tavakoli et al. (arXiv:2511.21210), by default at their size.

    F is Gaussian with columns of norm 1. Each b is Fw plus noise of variance 1e-3, where half of
    the entries of w are standard Gaussian and the others are 0.
    """
    rows = whole_number("rows", rows, 1)
    columns = whole_number("columns", columns, 1)
    targets = whole_number("targets", targets, 1)
    check_size(rows, columns)
    check_size(max(rows, columns), targets, "b")
    if isinstance(seed, np.ndarray):
        seed = seed.tolist()
    generator = np.random.default_rng(seed)
    F = generator.standard_normal((rows, columns))
    F /= np.linalg.norm(F, axis=0)
    B = np.empty((rows, targets))
    for target in range(targets):
        w = generator.standard_normal(columns)
        w[generator.permutation(columns)[: columns // 2]] = 0
        B[:, target] = F @ w + math.sqrt(_NOISE_VARIANCE) * generator.standard_normal(rows)
    return Data(F, B, numbered_names("x", columns), numbered_names("b", targets))


def bundled_data(name: str) -> Data:
    """Load a data set that ships with scikit-learn, by its name. Nothing is downloaded."""
    canonical = name.lower().replace("_", "-")
    if canonical not in DATASETS:
        raise unknown_name("data set", name, DATASETS)
    from sklearn import datasets

    load = getattr(datasets, "load_" + canonical.replace("-", "_"))
    bunch = load()
    B = as_targets(bunch.target, len(bunch.data))
    target_names = tuple(bunch.target_names) if B.shape[1] > 1 else ("target",)
    feature_names = tuple(map(str, bunch.feature_names))
    return Data(as_matrix(bunch.data, name), B, feature_names, target_names)


def numbered_names(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))
