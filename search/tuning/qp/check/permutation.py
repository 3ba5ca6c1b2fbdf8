"""Notice an instance whose variables or rows are those of a tuning, but in another order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from search.tuning.qp.problem import Qp
from search.tuning.qp.validation.arrays import CSC_PARTS
from search.workspace.progress import say


def note_if_permuted(qp: Qp, tuned_arrays: Mapping[str, Any]) -> None:
    """Print a note if P and A have the tuning's entries in other places.

    A row's penalty then serves another constraint. `tuned_arrays` has the tuning's CSC arrays.
    """
    arrays = qp.arrays
    names = [f"{matrix}_{part}" for matrix in ("P", "A") for part in CSC_PARTS]
    if all(np.array_equal(arrays[name], tuned_arrays[name]) for name in names):
        return
    for name in ("P_data", "A_data"):
        if not np.array_equal(np.sort(arrays[name]), np.sort(tuned_arrays[name])):
            return
    say(
        f"note: {qp.name} seems to have its variables or rows in another order than the tuning, "
        "so each row gets the penalty of another"
    )
