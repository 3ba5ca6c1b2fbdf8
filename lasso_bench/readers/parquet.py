"""Read features and targets from a Parquet file, using its column types and pandas' index."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, check_size
from lasso_bench.problems import Data
from lasso_bench.readers.cells import Row, detect_decimal
from lasso_bench.readers.columns import ColumnSelection, select_columns
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.design import table_to_data
from lasso_bench.readers.names import as_argument, column_name, display_names, tidy
from lasso_bench.readers.options import Options
from lasso_bench.readers.table import Table, parse_cells

if TYPE_CHECKING:
    import pandas as pd

_DECIMAL_SAMPLE_SIZE = 1000  # distinct cells of a text column, which settle its decimal mark


def read_parquet(path: Path, options: Options) -> Data:
    import pyarrow.parquet as pq

    notes: list[str] = []
    with reporting_damage("Parquet"), pq.ParquetFile(path) as file:
        header = [column_name(name) for name in file.schema_arrow.names]
        selection = select_columns(header, options, notes)
        check_size(file.metadata.num_rows, selection.feature_count(len(header)), "the table")
        table = _read_table(file, header, selection, options.decimal)
    return table_to_data(table, selection, options, notes)


def _read_table(
    file: Any, header: Sequence[str], selection: ColumnSelection, decimal: str | None
) -> Table:
    """Convert the columns of an open Parquet file to a table of numbers and text."""
    import pyarrow as pa

    index_columns = _pandas_index_columns(file.schema_arrow)
    categorical_columns = _pandas_categorical_columns(file.schema_arrow)
    values = np.full((file.metadata.num_rows, len(header)), np.nan, order="F")
    words = {}
    levels = {}
    for column, chunks in enumerate(file.read().columns):
        cells = chunks.combine_chunks()
        if pa.types.is_nested(cells.type) or isinstance(cells.type, pa.BaseExtensionType):
            is_unused_index = column in index_columns and not selection.is_required(column)
            if column in selection.dropped or is_unused_index:
                continue
            raise _unsupported_type_error(cells.type, column, header, selection)
        numbers, text = _convert(cells, decimal)
        values[:, column] = numbers
        if text is not None and len(text):
            words[column] = text
        if pa.types.is_dictionary(cells.type):
            levels[column] = [tidy(str(level)) for level in cells.dictionary.to_pylist()]
        elif column in categorical_columns:  # Parquet keeps the levels of text alone
            levels[column] = []
    return Table(
        header,
        values,
        words=words,
        decimal=decimal or ".",
        levels=levels,
        index_columns=index_columns,
    )


def _pandas_index_columns(schema: Any) -> frozenset[int]:
    metadata = schema.pandas_metadata or {}
    return _positions(metadata.get("index_columns", ()), schema)


def _pandas_categorical_columns(schema: Any) -> frozenset[int]:
    metadata = schema.pandas_metadata or {}
    names = {
        column.get("field_name")
        for column in metadata.get("columns", ())
        if column.get("pandas_type") == "categorical"
    }
    return _positions(names, schema)


def _positions(names: Collection[Any], schema: Any) -> frozenset[int]:
    return frozenset(column for column, name in enumerate(schema.names) if name in names)


def _unsupported_type_error(
    arrow_type: Any, column: int, header: Sequence[str], selection: ColumnSelection
) -> InputError:
    names = display_names(header)
    message = (
        f"column {names[column]!r} is of type {arrow_type}; save it as columns of numbers or text"
    )
    if not selection.is_required(column):
        message += f", or give --drop {as_argument(column, names)}"
    return InputError(message)


def _convert(cells: Any, decimal: str | None) -> tuple[Array, "pd.Series | None"]:
    """Split an Arrow column into its numbers, with NaN elsewhere, and its text cells, if any."""
    import pyarrow as pa

    if _is_numeric(cells.type):
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), None
    if pa.types.is_decimal(cells.type):
        return parse_cells(cells.cast(pa.large_string()), ".")
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    try:
        text = cells.cast(pa.large_string())
    except pa.ArrowInvalid:  # bytes that are no text
        text = pa.array([cell and cell.hex() for cell in cells.to_pylist()], pa.large_string())
    if decimal is None:
        sample = text.drop_null().unique()[:_DECIMAL_SAMPLE_SIZE].to_pylist()
        decimal = detect_decimal([Row(line=1, cells=sample)], delimiter=",")
    return parse_cells(text, decimal)


def _is_numeric(arrow_type: Any) -> bool:
    from pyarrow import types

    return (
        types.is_integer(arrow_type)
        or types.is_floating(arrow_type)
        or types.is_boolean(arrow_type)
        or types.is_null(arrow_type)
    )
