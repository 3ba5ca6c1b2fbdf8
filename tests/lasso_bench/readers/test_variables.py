"""Missing values, categories and truth values, and every mend that their refusals offer."""

import io

import numpy as np
import pandas as pd
import pytest

from certifier import InputError

GAPS = "a,b,y\n1.5,2,{}\n2.5,{},4.2\n0.7,1.1,1.9\n3.1,2.2,6\n1.9,4,5.2\n"


def with_column(cells):
    return "a,g,y\n" + "".join(f"{k * k + 0.5},{c},{7 - k**3}\n" for k, c in enumerate(cells))


@pytest.mark.parametrize(
    "mark",
    [
        *("", " ", "NA", "n/a", "N.A.", "NaN", "<NA>", "NULL", "None", "nil", "?", ".", "..", "-"),
        *("--", "—", "#N/A", "#DIV/0!", "#VALUE!", "\\N", "missing", "unknown", "n.d.", "k.A."),
    ],
)
def test_a_missing_target_in_any_spelling(mended, mark):
    results = mended(GAPS.format(mark, 0.3), match="missing value.* leave out 1 row of 5$")
    assert list(results) == ["--missing drop"]
    data = results["--missing drop"]
    assert data.B.ravel().tolist() == [4.2, 1.9, 6, 5.2]
    assert data.notes == ("left out 1 row of 5 for a missing value in 'y'",)


@pytest.mark.parametrize(
    ("content", "shapes"),
    [
        (GAPS.format(1, "NA"), {"--missing drop": (4, 2), "--drop b": (5, 1)}),
        (GAPS.format("", "NA"), {"--missing drop": (3, 2)}),
        (GAPS.format("lost", 1), {"--na lost --missing drop": (4, 2)}),
        (GAPS.format(1, "-x"), {"--na=-x --missing drop": (4, 2), "--drop b": (5, 1)}),
        (
            GAPS.format(1, "").replace("a,b", "a,a"),
            {"--missing drop": (4, 2), "--drop 'column 2'": (5, 1)},
        ),
        (
            with_column(["1", "2", "3+", "1", "2", "1"]),
            {"--na 3+ --missing drop": (5, 2), "--drop g": (6, 1), "--categorical g": (6, 3)},
        ),
        (with_column(["u", "v", "NA", "u", "v"]), {"--missing drop": (4, 2), "--drop g": (5, 1)}),
        (
            "a,,y\n1,0.5,2\n4,0.7,3\n2,0.1,9\n",
            {"--drop 'column 2'": (3, 1), "--keep 'column 2'": (3, 2)},
        ),
    ],
)
def test_every_mend_works(mended, content, shapes):
    assert {flags: data.F.shape for flags, data in mended(content).items()} == shapes


@pytest.mark.parametrize(("cells", "columns"), [(["none"] * 6, 1), (["none", "unknown"] * 3, 2)])
def test_words_that_would_be_gaps_among_numbers_are_levels_by_themselves(read, cells, columns):
    assert read(with_column(cells)).F.shape == (6, columns)


def test_an_ambiguous_decimal_mark_can_be_settled_either_way(mended):
    results = mended("a\ty\n1,234\t2\n5,678\t3\n")
    assert [data.F[0, 0] for data in results.values()] == [1234, 1.234]


def test_the_advice_in_notes_works(read_with_flags):
    content = "id,who,a,y\n1,Ann,-999,2\n2,Bo,3,7\n3,Cy,8,1\n4,Di,5,4\n"
    notes = " ".join(read_with_flags(content, "--target y").notes)
    advice = ["--keep id", "--keep who", "--na=-999 --missing drop"]
    assert all(flags in notes for flags in advice)
    data = read_with_flags(content, " ".join(["--target y", *advice]))
    assert data.feature_names == ("id", "who_Cy", "who_Di", "a")
    assert data.F.tolist() == [[2, 0, 0, 3], [3, 1, 0, 8], [4, 0, 1, 5]]


@pytest.mark.parametrize(
    "cells",
    [
        ["1.5", "2.5", "3,1x", "4"],
        ["BDL", "BDL", "BDL", "BDL", "0.2", "0.7"],
        ["x", "x", "x", "20", "20"],
        ["12%", "15%", "7%", "9%"],
        ["$5", "$7", "$5", "$7"],
        ["3 kg", "4.5 kg", "6 kg", "2 kg"],
        ["<0.1", "<0.1", "<0.2", "0.4"],
        ["1", "inf", "2", "5"],
    ],
    ids=" ".join,
)
def test_numbers_with_bad_cells_are_neither_encoded_nor_left_out(read, cells):
    with pytest.raises(InputError, match=r"column 'g': .* is not a finite number"):
        read(with_column([f'"{cell}"' for cell in cells]), missing="drop")


@pytest.mark.parametrize(
    "content",
    [
        "a,g,h,k,y\n1.5,u,p,m,3.1\n2.5,v,q,n,4.2\n0.7,u,q,n,1.9\n3.1,v,p,m,6\n",
        with_column(["M", "F", "F", "M"]),
        with_column(["low", "high", "none", "high", "low"]),
        with_column(["1st", "3rd", "2nd", "1st", "3rd"]),
        with_column(["1. Yes", "2. No", "2. No", "1. Yes"]),
        with_column(["18-25", "26-40", "18-25", "26-40"]),
        with_column(["=cmd()", "<b>", "<b>", "=cmd()"]),
    ],
)
def test_categories_are_encoded_as_pandas_does(read, content):
    frame = pd.read_csv(io.StringIO(content)).drop(columns="y")
    expected = pd.get_dummies(frame, drop_first=True, dtype=float)
    data = read(content)
    assert data.feature_names == tuple(expected)
    assert np.array_equal(data.F, expected)
    assert len(data.notes) == frame.shape[1] - 1


def test_a_level_that_leaves_with_its_rows_gets_no_column(read):
    data = read("g,y\na,\nb,1\nc,5\nb,2\nc,9\n", missing="drop")
    assert data.feature_names == ("g_c",)
    assert data.notes[-1] == "encoded column 'g' as an indicator for 'c', against 'b'"


def test_one_word_in_several_spellings_is_one_level(read):
    content = with_column(["LOW", "high", "low", "high.", "high", "low"])
    assert read(content).F[:, 1:].T.tolist() == [[1, 0, 1, 0, 0, 1]]
    assert "--categorical g keeps them apart" in read(content).notes[0]
    assert read(content, categorical="g").feature_names == ("a", "g_high", "g_high.", "g_low")
    assert read(with_column(["AA", "Aa", "aa"] * 2)).feature_names == ("a", "g_Aa", "g_aa")


def test_numbers_as_categories_keep_their_order(read):
    assert read(with_column([10, 9, 2, 10]), categorical="g").feature_names == ("a", "g_9", "g_10")


@pytest.mark.parametrize("cells", ["T F T T", "t f t t", "TRUE False true 1", "Yes no YES yes"])
def test_truth_values(read, cells):
    content = with_column(cells.split())
    assert read(content).F[:, 1].tolist() == [1, 0, 1, 1]
    assert read(content, "g").B.ravel().tolist() == [1, 0, 1, 1]


def test_a_target_with_two_levels(read):
    data = read(with_column(["Up", "Down", "Up"]), "g")
    assert (data.target_names, data.B.ravel().tolist()) == (("g_Up",), [1, 0, 1])


# The layouts of ISLR's and ESL's files, with made-up numbers.
TEXTBOOK = {
    "Hitters": (
        '"","AtBat","League","Salary","NewLeague"\n"-Al Ames",290,"A",NA,"A"\n'
        '"-Bo Best",310,"N",470,"N"\n"-Cy Cole",480,"A",485.5,"N"\n"-Di Dunn",495,"N",90,"A"\n',
        "Salary",
        {"AtBat": [310, 480, 495], "League_N": [1, 0, 1], "NewLeague_N": [1, 1, 0]},
    ),
    "Credit": (
        "ID,Income,Gender,Student,Balance\n1,14.5, Male,No,330\n2,106.2,Female,Yes,900\n"
        "3,104.1, Male,No,585\n",
        "Balance",
        {"Income": [14.5, 106.2, 104.1], "Gender_Male": [1, 0, 1], "Student": [0, 1, 0]},
    ),
    "Auto": (
        'mpg\thorsepower weight\tname\n18.5   131.0      3500.\t"ford 500"\n'
        '25.5   ?          2040.\t"fiat x1.9"\n15.5   166.0      3690.\t"saab 99"\n',
        "mpg",
        {"horsepower": [131, 166], "weight": [3500, 3690]},
    ),
    **{
        f"prostate {corner!r}": (
            f"{corner}lcavol\tpgg45\tlpsa\ttrain\n1\t-0.57\t  0\t-0.4\tT\n2\t 0.75\t 20\t 0.3\tF\n"
            "3\t 1.25\t  5\t 1.1\tT\n",
            "lpsa",
            {"lcavol": [-0.57, 0.75, 1.25], "pgg45": [0, 20, 5], "train": [1, 0, 1]},
        )
        for corner in ("\t", "", "row_names\t")
    },
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_the_layouts_of_the_textbook_data(read, name):
    content, target, columns = TEXTBOOK[name]
    data = read(content, target, missing="drop")
    assert dict(zip(data.feature_names, data.F.T.tolist(), strict=True)) == columns
