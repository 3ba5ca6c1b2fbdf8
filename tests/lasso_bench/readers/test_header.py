import numpy as np
import pandas as pd
import pytest

from tests.lasso_bench.readers.text_samples import BODY, B, F, beside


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
