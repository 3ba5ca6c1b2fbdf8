import argparse
import bz2
import gzip
import pickle

import numpy as np
import pandas as pd
import pytest

from certifier import InputError
from lasso_bench import add_read_arguments, inputs, read_data, read_options

CLEAN = "age,Größe,y\n1.5,-2,10\n0.25,1234.5,20\n3,0,30.5\n-4e-3,7,40\n"
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
F = [[1.5, -2], [0.25, 1234.5], [3, 0], [-0.004, 7]]
B = [[10], [20], [30.5], [40]]
FRAME = pd.DataFrame(np.c_[F, B], columns=["age", "Größe", "y"])
LIBSVM = "10 1:1.5 2:-2\n20 1:0.25 2:1234.5\n30.5 1:3\n40 1:-4e-3 2:7\n"


def beside(labels, text=CLEAN):
    return "".join(f"{a}{b}\n" for a, b in zip(labels, text.splitlines(), strict=True))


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


def test_a_table_without_a_header_keeps_its_first_row(read):
    assert read(BODY, 3).F.tolist() == F


def test_names_may_be_numbers(read):
    assert read(f"400,410,y\n{BODY}").F.tolist() == F
    assert read(pd.DataFrame(np.c_[F, B]).to_csv(), 2).F.tolist() == F
    assert read(f"2022,2023,2024\n{BODY}", "2024", header_line=1).F.tolist() == F


@pytest.mark.parametrize(
    ("header", "labels", "target"),
    [
        ('"","1","2","3"', '"s{}",', 3),  # R's write.csv
        ('"","1","2","3"', '"{}",', 3),
        ('"1","2","3"', "", 3),  # with row.names = FALSE
        ('"1","2","3"', '"s{}",', 3),  # write.table
        ('"1","2","3"', '"{}",', 3),
        (",0,1,2", "s{},", 2),  # pandas
        ("Unnamed: 0,0,1,2", "{},", 2),
        ("id,0,1,2", "{},", 2),
        (",2019,2021,2024", "Town {},", 2024),  # a spreadsheet
        ("town,2019,2021,2024", "Town {},", 2024),
        ("400,410,420", "", 420),
        (",1,5,10", "s{},", 10),
    ],
)
def test_a_numbered_header_is_no_data(read, header, labels, target):
    body = beside([labels.format(number) for number in range(1, 5)], BODY)
    data = read(f"{header}\n{body}", target)
    assert (data.F.tolist(), data.B.tolist()) == (F, B)


@pytest.mark.parametrize("options", [{"targets": 3}, {"targets": 4, "drop": 1}])
def test_a_numbered_header_from_r_by_name_and_by_position(read, options):
    data = read(
        '"","1","2","3"\n"s1",1.5,2.0,3.1\n"s2",2.5,0.3,4.2\n"s3",0.7,1.1,1.9\n"s4",3.1,2.2,6.0\n',
        **options,
    )
    assert data.B.ravel().tolist() == [3.1, 4.2, 1.9, 6]
    assert np.linalg.eigvalsh(data.F.T @ data.F) == pytest.approx([2.2668, 26.473], rel=1e-4)


@pytest.mark.parametrize("header", ["1,2,3", "2022,2023,2024", "400,410,420"])
def test_numbers_that_may_be_a_header_are_asked_about(mended, header):
    header, data = mended(f"{header}\n{BODY}", 3).values()
    assert (header.F.tolist(), data.F.tolist()[1:]) == (F, F)


def test_wavelengths_that_may_be_a_header_are_asked_about(mended):
    header, data = mended("402,401.5,401,400.5\n.1,.3,.2,.7\n.2,.4,.3,.1\n", 4).values()
    assert (len(header.F), len(data.F)) == (2, 3)


def test_a_table_that_counts_throughout_has_no_header(read):
    assert read("1,2,3\n4,5,6\n7,8,9\n", 3).B.ravel().tolist() == [3, 6, 9]


def test_booleans_and_every_digit_are_kept(read):
    assert read("a,b,y\nTrue,0.30000000000000004,1\nFALSE,1,2\n").F[0].tolist() == [1, 0.1 + 0.2]


def test_flags_reach_the_reader(read):
    parser = argparse.ArgumentParser()
    add_read_arguments(parser)
    flags = "--target y --drop who --encoding cp850 --delimiter tab --decimal comma --header-line 2"
    content = "1\t2\t3\nwho\té\ty\nAnn\t1,234\t2\n\t5,678\t3\n".encode("cp850")
    data = read(content, **read_options(parser.parse_args(flags.split())))
    assert (data.F.tolist(), data.feature_names) == ([[1.234], [5.678]], ("é",))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("1234.5", ""), {}, r"row 2 \(line 3\), column 'Größe': missing value"),
        (CLEAN.replace("1.5", "#N/A"), {}, r"row 1 \(line 2\), column 'age': missing value"),
        (CLEAN.replace("1.5,-2,10", "NA,NA,NA"), {}, "row 1 .*missing value"),
        (CLEAN + "#N/A,#N/A,#N/A\n", {}, "row 5 .*missing value"),
        (CLEAN.replace(",30.5", ""), {}, "row 3 .*column 'y': missing value"),
        (CLEAN.replace("0.25", "nan"), {}, "row 2 .*missing value"),
        (CLEAN.replace("0.25", "1e999"), {}, "row 2 .*not a finite number"),
        (CLEAN.replace("0.25", "2024_01"), {}, "'2024_01' is not a finite number"),
        (beside(["who,", "a,", "b,", "c,", "d,"]), {"targets": "who"}, "'who' holds text"),
        (CLEAN + "1,2,3,4\n", {}, "line 6 has 4 cells"),
        (CLEAN + CLEAN, {}, "line 6.*a row of text"),
        (CLEAN.replace(".", ",").replace("7", "7,5"), {}, "decimal commas without quotes"),
        (CLEAN.replace("0.25", '"0.25'), {}, "line 3: a quote is not closed"),
        (FRAME.to_csv() + "Total,1,2,3\n", {}, "line 6 could be data, or a total"),
        (
            beside([",", "0.1,", "0.7,", "0.2,", "0.9,"]),
            {},
            "not plainly an index.*--drop 'column 1'",
        ),
        (GERMAN.replace("0,25", "0.25"), {}, "'0.25' does not fit the decimal comma"),
        ("a\ty\n1,234\t2\n5,678\t3\n", {}, "line 2: '1,234' is 1234 with --decimal point"),
        ("a;y\n1.234;2\n5.678;3\n", {}, "--decimal"),
        (BODY.replace("-2", "two"), {"targets": 3}, "line 1 could be the header or data"),
        (f"0,1,2\n{BODY}", {"targets": 2}, "--header-line"),
        (f"{HEADER}\nyr,cm,kg\n{BODY}", {"targets": 3}, "line 1 or line 2"),
        (CLEAN, {"targets": "agee"}, "did you mean 'age'"),
        (CLEAN, {"targets": ()}, "--target .*'age', 'Größe', 'y'"),
        (CLEAN.replace("age", "y"), {}, "fits columns 1 and 3"),
        (CLEAN, {"drop": "y"}, "named twice"),
        (CLEAN, {"targets": [1, 2, 3]}, "no column is left"),
        (CLEAN, {"encoding": "ascii"}, "not ascii text"),
        (CLEAN, {"encoding": "hex"}, "unknown --encoding"),
        (CLEAN, {"delimiter": "ab"}, "--delimiter must be"),
        (CLEAN, {"header_line": 99}, "--header-line 99"),
        ("", {}, "empty"),
        (HEADER, {}, "no rows"),
        (gzip.compress(CLEAN.encode())[:-12], {}, "cannot read"),
        (pickle.dumps(F), {}, "never loaded"),
        (bytes(range(256)), {}, "not a CSV"),
        (LIBSVM + "1 2:1 1:1\n", {}, "line 5 is not"),
        (LIBSVM.replace("0.25", "nan"), {}, "row 2, column '1': missing"),
        (LIBSVM + "1 2000000000:1\n", {}, "beyond the limit"),
        (LIBSVM, {"targets": "price"}, "leave out --target"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_trouble_is_named(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_size_is_checked_before_cells_are_parsed(read, monkeypatch):
    monkeypatch.setattr(inputs, "MAX_ENTRIES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 entries"):
        read(CLEAN + "oops,1,2\n" + BODY * 200)


def test_absent_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_data(tmp_path / "absent.csv", "y")
    with pytest.raises(InputError, match="folder"):
        read_data(tmp_path, "y")


@pytest.mark.parametrize(
    "content",
    [
        LIBSVM,
        LIBSVM.replace(" 1:", " 0:").replace(" 2:", " 1:"),
        ("# comment\n" + LIBSVM.replace("\n", " \r\n\r\n")).encode("utf-16"),
        bz2.compress(LIBSVM.encode()),
    ],
    ids=["plain", "from zero", "utf-16", "bz2"],
)
def test_libsvm(read, content):
    data = read(content, ())
    assert (data.F.tolist(), data.B.tolist()) == (F, B)


def test_a_long_libsvm_file_whose_last_feature_comes_late(read):
    data = read(LIBSVM * 600 + "5 3:9\n", (), drop=1)
    assert data.F.tolist() == [[row[1], 0] for row in F] * 600 + [[0, 9]]
    assert data.feature_names == ("2", "3")
