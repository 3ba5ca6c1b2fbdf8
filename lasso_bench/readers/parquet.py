"""Parquet files, through Arrow. Their columns have types, and pandas marks its index."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, check_size
from lasso_bench.problems import Data
from lasso_bench.readers.cells import detect_decimal
from lasso_bench.readers.columns import as_argument, choose_columns, shown_names, tidy
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.design import table_to_data
from lasso_bench.readers.layout import column_name
from lasso_bench.readers.options import Options
from lasso_bench.readers.table import Table, parse_cells

if TYPE_CHECKING:
    import pandas as pd


def read_parquet(path: Path, options: Options) -> Data:
    import pyarrow as pa
    import pyarrow.parquet as pq

    notes: list[str] = []
    with reporting_damage("Parquet"), pq.ParquetFile(path) as file:
        fields, height = file.schema_arrow.names, file.metadata.num_rows
        header = [column_name(name) for name in fields]
        chosen = choose_columns(header, options, notes)
        check_size(height, len(header) - len(chosen.targets) - len(chosen.dropped), "the table")
        of_pandas = file.schema_arrow.pandas_metadata or {}
        index = {i for i, name in enumerate(fields) if name in of_pandas.get("index_columns", ())}
        categoricals = {
            column.get("field_name")
            for column in of_pandas.get("columns", ())
            if column.get("pandas_type") == "categorical"
        }
        values = np.full((height, len(header)), np.nan, order="F")
        words, levels = {}, {}
        for column, chunks in enumerate(file.read().columns):
            cells = chunks.combine_chunks()
            if pa.types.is_nested(cells.type) or isinstance(cells.type, pa.BaseExtensionType):
                if column in chosen.dropped or (column in index and not chosen.insists_on(column)):
                    continue
                names = shown_names(header)
                dropping = f", or give --drop {as_argument(column, names)}"
                raise InputError(
                    f"column {names[column]!r} is of type {cells.type}; save it as columns of "
                    f"numbers or text{'' if chosen.insists_on(column) else dropping}"
                )
            values[:, column], text = _convert(cells, options.decimal)
            if text is not None and len(text):
                words[column] = text
            if pa.types.is_dictionary(cells.type):
                levels[column] = [tidy(str(level)) for level in cells.dictionary.to_pylist()]
            elif fields[column] in categoricals:  # Parquet keeps the levels of text alone
                levels[column] = []
    table = Table(header, values, words, None, options.decimal or ".", levels, frozenset(index))
    return table_to_data(table, chosen, options, notes)


def _convert(cells: Any, decimal: str | None) -> tuple[Array, "pd.Series | None"]:
    import pyarrow as pa

    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_null)
    if any(is_kind(cells.type) for is_kind in kinds):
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
        spellings = text.drop_null().unique()[:1000].to_pylist()
        decimal = detect_decimal([(1, spellings)], ",")
    return parse_cells(text, decimal)
