"""What holds for workbooks and for Parquet files alike."""

import datetime
import decimal

import pandas as pd
import pytest

from certifier import InputError
from tests.lasso_bench.readers.binary_samples import FRAME, ROWS, F, by_pandas, edited, workbook

DATES = pd.date_range("2024", periods=4)
FORMS = {
    "plain": lambda: workbook(Data=ROWS),
    "pandas": lambda: by_pandas(FRAME),
    "dates": lambda: by_pandas(FRAME.assign(day=DATES, at=datetime.time(9, 30))),
    "title and margin": lambda: workbook(Data=[["Trial"], [], *([None, None, *r] for r in ROWS)]),
    "several sheets": lambda: workbook(
        About=[["Made in", 2024]], Empty=[], Other=[["p", "q"], [1, 2]], Hidden=ROWS, Data=ROWS
    ),
    "totals by formula": lambda: workbook(
        Data=[*ROWS, ["=SUM(A2:A5)", None, None, "=SUBTOTAL(109,D2:D5)"], ["Source: ours"]]
    ),
    "remarks without a name": lambda: workbook(
        Data=[ROWS[0], *([*row, f"seen {row[-1]} times"] for row in ROWS[1:])]
    ),
    "totals as values": lambda: workbook(Data=[*ROWS, [7.6, None, "Total", 33]]),
    "numbers as text": lambda: workbook(Data=[ROWS[0], ["1,5", *ROWS[1][1:]], *ROWS[2:]]),
    "wrong dimensions": lambda: edited(workbook(Data=ROWS), 'ref="A1:D5"', 'ref="A1:B2"'),
    "Parquet": lambda: FRAME.to_parquet(),
    "Parquet, shuffled index": lambda: FRAME.set_axis([7, 2, 9, 0]).to_parquet(),
    "Parquet, named index": lambda: FRAME.set_axis(pd.Index([0.5, 1, 2, 1], name="t")).to_parquet(),
    "Parquet, two indices": lambda: FRAME.set_index([DATES, pd.Index(list("aabb"))]).to_parquet(),
    "Parquet, dates and names": lambda: FRAME.assign(day=DATES, who=list("pqrs")).to_parquet(),
    "Parquet, nullable types": lambda: FRAME.convert_dtypes().to_parquet(),
    "Parquet, all as text": lambda: FRAME.astype(str).to_parquet(),
    "Parquet, decimals": lambda: FRAME.assign(
        dose=FRAME.dose.astype(str).map(decimal.Decimal)
    ).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read, form):
    data = read(FORMS[form]())
    assert (data.F.tolist(), data.B.ravel().tolist()) == (F, [7, 9, 5, 12])
    assert data.feature_names == ("dose", "fit", "arm_v")


@pytest.mark.parametrize("form", ["plain", "Parquet"])
def test_a_cut_file_is_refused(read, form):
    with pytest.raises(InputError, match="not a readable"):
        read(FORMS[form]()[:-40])
