import gzip
import pickle

import pytest

from certifier import InputError
from lasso_bench import read_data
from tests.lasso_bench.readers.text_samples import (
    BODY,
    CLEAN,
    FRAME,
    GERMAN,
    HEADER,
    LIBSVM,
    F,
    beside,
)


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


def test_absent_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_data(tmp_path / "absent.csv", "y")
    with pytest.raises(InputError, match="folder"):
        read_data(tmp_path, "y")
