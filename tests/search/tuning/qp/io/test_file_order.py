import numpy as np
import pytest

from search.tuning import read_qps
from tests.search.tuning.qp.io.demo import DEMO

# The stems of a series in their right order, and the assumption that a note must state.
SERIES = [
    ("step2 step10 step11", ""),
    ("step-2 step-10 step-11", ""),
    ("t0 t0.05 t0.1 t0.15 t0.2 t1 t10.5", ""),
    ("t0,05 t0,1 t0,15", ""),
    ("t0.10 t0.20 t1.00 t10.00", ""),
    ("t0.1 t0.15 t0.2", "decimals: 0.15 before 0.2"),
    ("t-10 t-2 t-0.5 t0 t+1 t2", ""),
    ("t_-10 t_-2 t_-1", ""),
    ("t1e-05 t5e-05 t0.0001 t2.5 t1e+03", ""),
    ("step1.1 step1.2 step1.10 step2.0", "versions: 1.2 before 1.10"),
    ("v1.2.9 v1.2.10 v1.10.0", ""),
    ("run2_t0.05 run2_t0.1 run10_t0.05", ""),
    ("1700000000.000000001 1700000000.00000001", ""),
    ("2024-12-31T23.59.58 2025-01-02T00.00.01 2025-01-10T00.00.00", ""),
    ("31.12.2024 02.01.2025 01.02.2025", ""),
    ("log_12-31-2024 log_01-02-2025 log_02-01-2025", ""),
    ("31-Dec-2024 02-Jan-2025 01-Feb-2025", ""),
    ("02.01.2025 01.02.2025", "day, month and year"),
]


def write(folder, stems):
    files = [folder / f"{stem}.npz" for stem in stems]
    for position, file in enumerate(files):
        file.parent.mkdir(exist_ok=True)
        np.savez(file, **DEMO, r=position)
    return files


def positions(paths):
    return [qp.r for qp in read_qps(paths)]


@pytest.mark.parametrize(("stems", "assumption"), SERIES)
def test_a_series_is_read_in_the_order_of_its_numbers(tmp_path, capsys, stems, assumption):
    files = write(tmp_path, stems.split())
    right = list(range(len(files)))
    assert positions(files) == right and not capsys.readouterr().err
    assert positions(tmp_path) == right
    notes = capsys.readouterr().err
    assert assumption in notes and bool(notes) == bool(assumption)
    assert positions(tmp_path / "*.npz") == right
    assert positions(sorted(files)) == right


def test_a_list_keeps_its_order(tmp_path, capsys):
    assert positions(write(tmp_path, ["s3", "s1", "s10", "s2"])) == [0, 1, 2, 3]
    assert "in the order given" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stems", "right"),
    [
        ("s1 s10 s2", [0, 2, 1]),
        ("s10 s1 s2", [1, 2, 0]),  # a locale that ignores the dot
        ("first s1 s10 s2", [0, 1, 3, 2]),
        ("run1/s run10/s run2/s", [0, 2, 1]),
        ("train/s10 train/s2 test/s10 test/s2", [1, 0, 3, 2]),
    ],
)
def test_a_shells_alphabetical_order_is_undone(tmp_path, capsys, stems, right):
    assert positions(write(tmp_path, stems.split())) == right
    assert "listed alphabetically" in capsys.readouterr().err
