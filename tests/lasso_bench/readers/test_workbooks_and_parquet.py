import datetime
import decimal
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from certifier import InputError
from lasso_bench.readers import xlsx

FRAME = pd.DataFrame(
    {
        "dose": [1.5, 2.5, 0.1, 3.5],
        "fit": [True, False, True, True],
        "arm": ["v", "u", "u", "v"],
        "y": [7, 9, 5, 12],
    }
)
F = [[1.5, 1, 1], [2.5, 0, 0], [0.1, 1, 0], [3.5, 1, 1]]
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
DOUBLED = [["twice", "y"], *([f"=2*B{line}", y] for line, y in enumerate(FRAME.y, 2))]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, pattern, replacement):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name).decode()))
    return file.getvalue()


def by_pandas(frame):
    frame.to_excel(file := io.BytesIO(), engine="openpyxl")
    return file.getvalue()


def calculated(content, values):
    values = iter(values)
    return edited(content, r"</f><v ?/>|</f><v></v>", lambda _: f"</f><v>{next(values)}</v>")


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


def test_two_sheets_that_fit_are_asked_about(mended, read):
    content = workbook(**{"May 2024": ROWS, "June": ROWS[:4]})
    (data,) = mended(content, match="'May 2024', 'June'").values()
    assert (len(data.F), data.notes[0]) == (4, "read the sheet 'May 2024'")
    assert len(read(content, sheet="june").F) == len(read(content, sheet=2).F) == 3
    with pytest.raises(InputError, match="no sheet 'July'"):
        read(content, sheet="July")


def test_a_numbered_header_in_a_sheet(read):
    assert read(by_pandas(pd.DataFrame(F)), 0).B.ravel().tolist() == [1.5, 2.5, 0.1, 3.5]


def test_formulas_give_their_saved_values(read):
    assert read(calculated(workbook(Data=DOUBLED), [14, 18, 10, 24])).F.T.tolist() == [
        [14, 18, 10, 24]
    ]


@pytest.mark.parametrize("zeros", [False, True])
def test_formulas_that_were_never_calculated_are_refused(mended, zeros):
    content = workbook(Data=[[*row, other[0]] for row, other in zip(DOUBLED, ROWS, strict=True)])
    content = calculated(content, [0] * 4) if zeros else content
    results = mended(content, match="'twice': a formula without a saved value; open")
    assert results["--drop twice"].feature_names == ("dose",)


def test_errors_of_a_spreadsheet_are_missing_values(mended):
    results = mended(workbook(Data=[*ROWS, [2, True, "u", "#DIV/0!"]]), match="line 6")
    assert results["--missing drop"].F.tolist() == F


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


@pytest.mark.parametrize("form", ["plain", "Parquet"])
def test_a_cut_file_is_refused(read, form):
    with pytest.raises(InputError, match="not a readable"):
        read(FORMS[form]()[:-40])


def test_a_workbook_is_judged_by_its_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="beyond the limit of 1,000"):
        read(workbook(Data=ROWS))
