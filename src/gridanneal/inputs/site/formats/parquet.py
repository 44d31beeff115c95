"""Reads a Parquet file, after checking its unpacked size."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.formats.dialect import Dialect, Read
from gridanneal.inputs.site.formats.numbers import detect_decimal
from gridanneal.inputs.site.formats.row_kinds import DATE

_UNNAMED_INDEX = "__index_level_"
_UNPACKED = "bytes or more once unpacked"


def read_parquet(content: bytes, file: str, dialect: Dialect) -> Read:
    stored = pq.ParquetFile(pa.BufferReader(content))
    _check_metadata(stored.metadata, file)
    flat = [field.name for field in stored.schema_arrow if not pa.types.is_nested(field.type)]
    nested = [name for name in stored.schema_arrow.names if name not in flat]
    table = _read(content, stored, flat, file)
    table.validate(full=True)
    _check_texts(table, file)
    plain = pa.table([_plain(column) for column in table.columns], names=table.column_names)
    cells = _without_row_labels(plain.to_pandas().set_axis(pd.RangeIndex(1, len(plain) + 1)))
    warnings = [f"{file}: column {name} is not read: its cells hold several values" for name in nested]
    return cells, dialect.decimal or decimal_of_frame(cells), warnings


def decimal_of_frame(cells: pd.DataFrame) -> str | None:
    """The decimal mark of the numbers that a frame stores as text."""
    texts = ((str(name), column) for name, column in cells.items() if isinstance(column.dtype, pd.StringDtype))
    return detect_decimal(((name, column.fillna("").astype("str")) for name, column in texts), points_usual=True)


def _chunks(metadata: pq.FileMetaData) -> list[pq.ColumnChunkMetaData]:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    return [group.column(at) for group in groups for at in range(group.num_columns)]


def _check_metadata(metadata: pq.FileMetaData, file: str) -> None:
    rows = max(metadata.num_rows, sum(metadata.row_group(at).num_rows for at in range(metadata.num_row_groups)))
    size_limits.check_shape(rows, metadata.num_columns, file)
    chunks = _chunks(metadata)
    size_limits.check_limit(sum(chunk.num_values for chunk in chunks), size_limits.MAX_CELLS, "cells", file)
    fixed = rows * sum(max(metadata.schema.column(at).length, 0) for at in range(metadata.num_columns))
    size = max(fixed, sum(chunk.total_uncompressed_size for chunk in chunks))
    size_limits.check_limit(size, size_limits.MAX_FILE_BYTES, _UNPACKED, file)


def _read(content: bytes, stored: pq.ParquetFile, names: list[str], file: str) -> pa.Table:
    """Texts stay in dictionaries, since one long text may stand for millions of cells."""
    texts = [chunk for chunk in _chunks(stored.metadata) if chunk.physical_type == "BYTE_ARRAY"]
    by_difference = {chunk.path_in_schema for chunk in texts if any("DELTA" in name for name in chunk.encodings)}
    if by_difference:  # These cannot be read as dictionaries, so they are measured bit by bit.
        size = 0
        for batch in stored.iter_batches(1024, columns=sorted(by_difference & set(names))):
            size += batch.nbytes
            size_limits.check_limit(size, size_limits.MAX_FILE_BYTES, _UNPACKED, file)
    coded = sorted({chunk.path_in_schema for chunk in texts} - by_difference)
    reader = pq.ParquetFile(pa.BufferReader(content), read_dictionary=coded)
    return reader.read(None if len(names) == len(stored.schema_arrow) else names)


def _check_texts(table: pa.Table, file: str) -> None:
    size = 0
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if pa.types.is_dictionary(chunk.type) and not pa.types.is_primitive(chunk.type.value_type):
            size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    size_limits.check_limit(size, size_limits.MAX_FILE_BYTES, _UNPACKED, file)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_decimal(column.type):  # By way of text, which rounds correctly.
        return column.cast(pa.string()).cast(pa.float64())
    return column


def _without_row_labels(cells: pd.DataFrame) -> pd.DataFrame:
    """An index that pandas stored with no name is the time if it holds times and no column does. Else it is dropped."""
    for name in [name for name in cells.columns if name.startswith(_UNNAMED_INDEX)]:
        cells = cells.rename(columns={name: "time"}) if is_time_index(cells[name], cells) else cells.drop(columns=name)
    return cells


def is_time_index(unnamed: pd.Series, cells: pd.DataFrame) -> bool:
    if unnamed.empty or any(str(name).strip().lower() == "time" for name in cells.columns):
        return False
    return bool(DATE.match(str(unnamed.iloc[0])))
