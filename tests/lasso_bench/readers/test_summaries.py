import io

import numpy as np
import pandas as pd
import pytest

SITES = "A,1.5,31,7\nB,2.5,45,9\nC,0.5,28,5\nD,3.5,52,12\n"
HEADER = "site,dose,age,y\n"
_random = np.random.default_rng(3)
FRAME = pd.DataFrame(
    {
        "region": np.repeat(["East", "North", "South", "West"], [3, 1, 4, 2]),
        "dose": _random.uniform(1, 9, 10).round(1),
        "age": _random.integers(20, 70, 10),
        "y": _random.normal(50, 20, 10).round(2),
    }
)


def statistic(frame, name, label):
    return pd.DataFrame([{"region": label, **frame.iloc[:, 1:].agg(name).round(2)}])


def assert_is_frame(read, parts, **options):
    data = read(pd.concat(parts).to_csv(index=False), **options)
    clean = read(FRAME.to_csv(index=False), **options)
    assert (data.F.tolist(), data.B.tolist()) == (clean.F.tolist(), clean.B.tolist())
    assert f"left out {sum(map(len, parts)) - len(FRAME)} row" in data.notes[0]


@pytest.mark.parametrize("label", ["Total", "Gesamt", "All sites", "Kaikki", "E", ""])
@pytest.mark.parametrize("is_first", [False, True])
def test_a_row_of_totals_under_any_label(read, label, is_first):
    total = f"{label},8,156,33\n"
    data = read(HEADER + (total + SITES if is_first else SITES + total), drop="site")
    assert len(data.F) == 4
    assert np.linalg.eigvalsh(data.F.T @ data.F)[-1] == pytest.approx(6493.5, abs=0.05)
    line = 2 if is_first else 6
    assert data.notes == (f"left out 1 row of totals, means or other summaries (line {line})",)


@pytest.mark.parametrize(
    "total", ["Total,,,33", "Average,2,39,8.3", "Total,8,39,33", "Max,3.5,52,12\nSum,8,156,33"]
)
def test_partial_rounded_and_mixed_summaries(read, total):
    assert read(f"{HEADER}{SITES}{total}\n").B.ravel().tolist() == [7, 9, 5, 12]


def test_a_label_in_a_column_of_numbers(read):
    assert read("year,a,y\n2021,1.5,7\n2022,2.5,9\n2023,4,5\nTotal,8,21\n").F[-1, 0] == 2023


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(
    "names", [["mean"], ["sum", "mean"], ["mean", "std", "min", "median", "max"]], ids=" ".join
)
def test_stacked_statistics(read, names, is_first, labelled):
    rows = [statistic(FRAME, name, name if labelled else "") for name in names]
    assert_is_frame(read, [*rows, FRAME] if is_first else [FRAME, *rows])


@pytest.mark.parametrize("label", ["Subtotal", "{} total", "{}", ""])
@pytest.mark.parametrize("name", ["sum", "mean"])
@pytest.mark.parametrize("order", [1, -1], ids=["below", "above"])
def test_subtotals_and_a_grand_total(read, label, name, order):
    parts = []
    for region, group in FRAME.groupby("region"):
        parts += [group, statistic(group, name, label.format(region))][::order]
    assert_is_frame(read, [*parts, statistic(FRAME, name, "")])


def test_a_description_by_pandas_below_the_data(read):
    frame = pd.read_csv(io.StringIO(HEADER + SITES), index_col=0)
    assert len(read(pd.concat([frame, frame.describe()]).to_csv()).F) == 4


def test_the_total_of_a_long_table(read):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 3)), columns=list("aby"))
    frame.loc[len(frame)] = frame.sum()
    assert len(read(frame.to_csv(float_format="%.3f")).F) == 3000


@pytest.mark.parametrize("row", ["Total,9,170,40", "Mean,3,30,6", "E,2,39,8"])
def test_a_doubtful_row_is_asked_about(mended, row):
    results = mended(f"{HEADER}{SITES}{row}\n", match="line 6 could be data")
    heights = {flags: len(data.F) for flags, data in results.items()}
    assert heights == {"--summary-rows drop": 4, "--summary-rows keep": 5}


@pytest.mark.parametrize(
    "content",
    [
        HEADER + SITES + "Max,1,30,6\n",
        HEADER + SITES.replace("B", "Total Recall"),
        HEADER + "Average,1,30,6\nGood,2,35,8\nGood,4,21,7\nAverage,3,44,2\n",
        "a,b,c,y\n10,1,5,3.2\n20,1,7,4.1\n10,3,7,6.3\n20,3,5,2.2\n15,2,6,5.4\n",  # a centre point
    ],
)
def test_data_that_resemble_summaries_are_kept(read, content):
    assert len(read(content).F) == content.count("\n") - 1


def test_random_tables_lose_no_row(read):
    random = np.random.default_rng(0)
    for height in (4, 8, 30, 200) * 5:
        for values in (random.poisson(3, (height, 4)), random.lognormal(size=(height, 3)).round(1)):
            content = pd.DataFrame(values).add_prefix("x").to_csv(index=False)
            assert len(read(content, "x0").F) == height
