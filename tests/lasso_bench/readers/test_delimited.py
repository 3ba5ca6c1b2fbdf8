import gzip

import pandas as pd
import pytest

from certifier import InputError
from lasso_bench import inputs
from tests.lasso_bench.readers.text_samples import BODY, CLEAN, FRAME, GERMAN, HEADER, B, F, beside

FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": FRAME.to_string(index=False),
    "spaces after commas": CLEAN.replace(",", ", "),
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "semicolons and points": CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "German thousands": GERMAN.replace("1234,5", "1.234,5"),
    "French thousands": GERMAN.replace("1234,5", "1\u202f234,5"),
    "minus sign": CLEAN.replace("-2", "−2"),
    "Excel's hint": "sep=;\n" + GERMAN,
    "title": "Measurements\n\n" + CLEAN,
    "padded title": "Measurements of 2024,,\n,,\n" + CLEAN,
    "title with commas": "Age, size, yield\nExported,2024\n" + CLEAN,
    "title that is the target": "y\n" + CLEAN,
    "title that lists the target": "Target,y\nUnit,kg\n" + CLEAN,
    "everything at once": ("Bericht, März;;\n\n" + GERMAN + ";;\n").encode("cp1252"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "comments": f"# made by a script\n{CLEAN}# end\n",
    "numpy.savetxt": "# " + CLEAN.replace(",", " "),
    "pandas index": FRAME.to_csv(),
    "pandas index twice": beside([",Unnamed: 0,", "0,0,", "1,1,", "2,2,", "3,3,"]),
    "shuffled index": FRAME.set_axis([7, 2, 9, 0]).to_csv(),
    "dates as index": FRAME.set_axis(pd.date_range("2024", periods=4)).to_csv(),
    "R's row names": beside(["", '"1",', '"2",', '"3",', '"4",']),
    "empty first column": beside([","] * 5),
    "an index called ID": beside(["ID,", "1,", "2,", "3,", "4,"]),
    "R's row names read and written again": beside([",X,", "1,1,", "2,2,", "3,3,", "4,4,"]),
    "R's row names of a subset": beside(
        ["", '"7" ', '"2" ', '"9" ', '"4" '], CLEAN.replace(",", " ")
    ),
    "names": beside(["who,", "Ann Lee,", "Bo,", "1984,", "Max,"]),
    "remarks": beside(["seen,", ",", "NA,", '"twice, on 12 May",', ","]),
    "remarks that repeat": beside(["Notes,", "ok,", "ok,", "late,", "late,"]),
    "remarks with numbers": beside(["why,", *(f"see 12345678 9876543 {k}," for k in "abcd")]),
    "dates that repeat": beside(["day,", *["2024-05-01,", "2024-05-02,"] * 2]),
    "an empty column": beside(["spare,", *[","] * 4]),
    "one level": beside(["sex,", *["F,"] * 4]),
    "remarks without a name": CLEAN.replace("\n", ",\n").replace("20,\n", "20,check this\n"),
    "a rule": f"{HEADER}\n---,-----,-\n{BODY}",
    "a footnote": CLEAN + "\nSource: our own,,\n",
    "another case": CLEAN.replace(",y", ", Y "),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read, form):
    data = read(FORMS[form])
    assert (data.F.tolist(), data.B.tolist()) == (F, B)
    assert data.feature_names == ("age", "Größe")


@pytest.mark.parametrize(("name", "encoding"), [("цена", "cp1251"), ("価格", "shift_jis")])
def test_the_target_settles_the_code_page(read, name, encoding):
    data = read(f"a,b,{name}\n{BODY}".encode(encoding), name)
    assert (data.B.tolist(), data.target_names) == (B, (name,))


def test_what_was_left_out_is_noted(read):
    assert read(CLEAN).notes == ()
    assert read("Title\n" + FRAME.to_csv()).notes == (
        "skipped the text on line 1",
        "left out column 1, an index without a name",
    )
    counted = "id,y\n" + "".join(f"{k},{k * k}\n" for k in range(9))
    assert "'id' counts the rows" in read(counted).notes[0]


def test_targets_keep_their_order_and_may_be_numbers(read):
    data = read(CLEAN, ["Y", 1])
    assert (data.target_names, data.feature_names) == (("y", "age"), ("Größe",))
    assert data.B[0].tolist() == [10, 1.5]


def test_booleans_and_every_digit_are_kept(read):
    assert read("a,b,y\nTrue,0.30000000000000004,1\nFALSE,1,2\n").F[0].tolist() == [1, 0.1 + 0.2]


def test_size_is_checked_before_cells_are_parsed(read, monkeypatch):
    monkeypatch.setattr(inputs, "MAX_ENTRIES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 entries"):
        read(CLEAN + "oops,1,2\n" + BODY * 200)
