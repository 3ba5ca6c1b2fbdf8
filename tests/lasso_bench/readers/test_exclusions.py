from dataclasses import replace

import numpy as np
import pytest

from lasso_bench.readers.cells import Row
from lasso_bench.readers.columns import ColumnSelection
from lasso_bench.readers.exclusions import Reason
from lasso_bench.readers.table import Table
from lasso_bench.readers.variables import Variable, read_column


def table_of(**columns):
    rows = zip(*columns.values(), strict=True)
    numbered = (Row(line, list(cells)) for line, cells in enumerate(rows, 2))
    header = ["" if name == "unnamed" else name for name in columns]
    return Table.from_rows(header, numbered, decimal=".")


def read_last_column(table, kept=()):
    rows = np.ones(len(table.values), bool)
    return read_column(table, len(table.header) - 1, rows, ColumnSelection([], kept=set(kept)))


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"a": ["", "NA", ""]}, Reason.EMPTY),
        ({"id": "749"}, Reason.INDEX),
        ({"unnamed": "012"}, Reason.UNNAMED_INDEX),
        ({"a": "582", "unnamed": "uvu"}, Reason.UNNAMED_TEXT),
        ({"a": ["2024-01-01", "2024-01-02"]}, Reason.DATES),
        ({"notes": ["late", "late", "cold"]}, Reason.REMARKS),
        ({"a": ["", "", "late"]}, Reason.REMARKS),
        ({"a": ["Ann", "Bo", "Cy"]}, Reason.NAMES),
        ({"a": "uuu"}, Reason.ONE_LABEL),
        ({"a": 2 * [f"site {number}" for number in range(101)]}, Reason.TOO_MANY_LABELS),
    ],
)
def test_a_column_is_left_out_for_its_reason_unless_it_is_kept(columns, reason):
    table = table_of(**columns)
    assert read_last_column(table).reason is reason
    assert isinstance(read_last_column(table, kept=[len(columns) - 1]), Variable)


def test_the_index_that_a_file_declares_is_left_out():
    table = replace(table_of(a=["0.5", "0.1"]), index_columns=frozenset({0}))
    assert read_last_column(table).reason is Reason.DECLARED_INDEX


def test_an_index_is_used_if_there_is_no_other_feature(read):
    data = read("id,y\n1,2.5\n2,7\n3,1\n")
    assert (data.feature_names, data.notes) == (("id",), ())
