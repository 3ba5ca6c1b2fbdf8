import numpy as np
import pandas as pd
import pytest

from certifier import InputError
from tests.lasso_bench.readers.binary_samples import FRAME, F


def test_categoricals_keep_their_order_and_lose_unused_levels(read):
    frame = FRAME.assign(
        arm=pd.Categorical(FRAME.arm, ["w", "v", "u"]), site=pd.Categorical([10, 2, 2, 10])
    )
    data = read(frame.to_parquet())
    assert data.feature_names == ("dose", "fit", "arm_u", "site_10")
    assert data.F[:, 2:].T.tolist() == [[0, 1, 1, 0], [1, 0, 0, 1]]


@pytest.mark.parametrize("column", list(FRAME))
def test_nulls_of_each_type(mended, column):
    frame = FRAME.convert_dtypes().astype({"arm": "category"})
    frame.loc[2, column] = None
    results = mended(frame.to_parquet(), match=f"row 3, column '{column}': missing")
    assert results["--missing drop"].F.tolist() == [F[0], F[1], F[3]]


def test_lists_are_refused_unless_dropped(mended):
    results = mended(FRAME.assign(tags=[[1], [], [2, 3], [4]]).to_parquet(), match="type list")
    assert results["--drop tags"].F.tolist() == F


def test_an_infinite_value_is_not_a_missing_one(read):
    with pytest.raises(InputError, match="row 1, column 'dose': an infinite value"):
        read(FRAME.replace(1.5, np.inf).to_parquet(), missing="drop")
