"""Parquet files whose columns and types come from the table's pandera model, and never from its values.

Most readers refuse a range of files unless all have the same schema.
"""

import json
from datetime import UTC, tzinfo
from functools import cache
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pandera.pandas import Column, DataFrameModel

from gridanneal.schemas.results import SolverDetails

_OWN_COLUMNS = b"gridanneal.columns"
"""In a file's metadata: the columns that its table had, before the model's others were added as nulls."""


def write_table(table: pd.DataFrame, model: type[DataFrameModel], file: Path, zone: tzinfo = UTC) -> None:
    """`zone` is that of the column `time`. A column that no model knows comes last, in the type of its values."""
    declared, details = _columns(model)
    known = details | declared
    names = list(dict.fromkeys([*(name for name in table if name in declared), *declared, *details, *table]))
    nulls = pd.Series([None] * len(table), table.index, object)
    columns = {name: _typed(table.get(name, nulls), known.get(name)) for name in names}
    fields = [(name, _arrow_type(known[name], zone) if name in known else pa.array(table[name]).type) for name in names]
    metadata = {_OWN_COLUMNS: json.dumps(list(table))} if len(table) else None
    pd.DataFrame(columns, copy=False).to_parquet(file, index=False, schema=pa.schema(fields, metadata))


def read_table(file: Path) -> pd.DataFrame:
    """The table as it was given to `write_table`."""
    table = pd.read_parquet(file)
    own = (pq.read_schema(file).metadata or {}).get(_OWN_COLUMNS)
    return table if own is None else table.filter(json.loads(own))


@cache
def _columns(model: type[DataFrameModel]) -> tuple[dict[str, Column], dict[str, Column]]:
    """The model's own, and those that solvers may add to it."""
    schema = model.to_schema()
    return schema.columns, {} if schema.strict else SolverDetails.to_schema().columns


def _arrow_type(column: Column, zone: tzinfo) -> pa.DataType:
    if column.name == "day":
        return pa.date32()
    if column.name == "time":
        return pa.timestamp("us", zone)
    if items := (column.metadata or {}).get("list_of"):
        return pa.list_(pa.type_for_alias(items))
    kind = pa.array(pd.Series(dtype=column.dtype.type)).type
    return pa.large_string() if pa.types.is_string(kind) else kind


def _typed(values: pd.Series, column: Column | None) -> pd.Series:
    """pandas stores its own types beside Arrow's, and reads the file back by them."""
    kind = column.dtype.type if column and column.dtype else None
    if isinstance(kind, pd.api.extensions.ExtensionDtype) and not isinstance(values.dtype, pd.StringDtype):
        return values.astype(kind)
    return values
