import pandas as pd
import pytest

from certifier import InputError
from lasso_bench.readers import xlsx
from tests.lasso_bench.readers.binary_samples import FRAME, ROWS, F, by_pandas, edited, workbook

DOUBLED = [["twice", "y"], *([f"=2*B{line}", y] for line, y in enumerate(FRAME.y, 2))]


def calculated(content, values):
    values = iter(values)
    return edited(content, r"</f><v ?/>|</f><v></v>", lambda _: f"</f><v>{next(values)}</v>")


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


def test_a_workbook_is_judged_by_its_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="beyond the limit of 1,000"):
        read(workbook(Data=ROWS))
