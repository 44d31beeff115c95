"""Reads the records of a JSON or JSON Lines file. Rows are numbered by record, or in JSON Lines by line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import listed, refusal
from gridanneal.inputs.site.formats.dialect import Dialect, Read, empty_file, setting
from gridanneal.inputs.site.formats.encoding import in_utf8
from gridanneal.inputs.site.formats.header_row import OTHER_POWER
from gridanneal.inputs.site.formats.parquet import decimal_of_frame
from gridanneal.inputs.site.formats.row_kinds import DATE

Record = dict[str, Any]
_DEEPEST = 20
_AS_RECORDS = 'Export it as CSV, or as records such as [{"time": "2030-01-31 14:00", "mw": 5}]'


def read_json(content: bytes, file: str, dialect: Dialect) -> Read:
    size_limits.check_limit(len(content), size_limits.MAX_JSON_BYTES, "bytes of JSON", file)
    text, warnings = in_utf8(content, file, dialect.encoding)
    try:
        documents = _documents(text.decode(), file)
        if len(documents) > 1:
            rows, records = list(documents), list(documents.values())
        else:
            records, notes = _records(*documents.values(), file, dialect)
            rows, warnings = list(range(1, len(records) + 1)), warnings + notes
        if odd := [row for row, record in zip(rows, records, strict=True) if not isinstance(record, dict)]:
            raise refusal("is no record with named values", file, _AS_RECORDS, odd[0])
        flat = [dict(_fields(record)) for record in records]
    except RecursionError:
        raise refusal(f"is nested more than {_DEEPEST} levels deep", file, _AS_RECORDS) from None
    names = dict.fromkeys(name for record in flat for name in record)
    size_limits.check_shape(len(flat), len(names), file)
    columns = {name: [record.get(name) for record in flat] for name in names}
    if nested := [name for name, values in columns.items() if list in set(map(type, values))]:
        warnings.append(f"{file}: {listed(nested)} is not read: its cells hold several values")
    cells = pd.DataFrame({name: _column(values, rows) for name, values in columns.items() if name not in nested}, rows)
    return cells, dialect.decimal or decimal_of_frame(cells), warnings


def _documents(text: str, file: str) -> dict[int, Any]:
    """By line: the file's one document, or one for each line."""
    if not text.strip():
        raise empty_file(file)
    line = 0
    try:
        try:
            return {1: json.loads(text)}
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        documents = {}
        for line, one in enumerate(re.split(r"\r\n?|\n", text), start=1):
            if one.strip():
                documents[line] = json.loads(one)
    except json.JSONDecodeError as error:
        message = f"is not valid JSON at line {line or error.lineno}, column {error.colno} ({error.msg})"
        raise refusal(message, file, "Check that it is whole, or download it again") from None
    return documents


def _fields(record: Record, prefix: str = "", depth: int = 1) -> Iterator[tuple[str, Any]]:
    """The values of nested objects, under names such as `wind.forecast`."""
    if depth > _DEEPEST:
        raise RecursionError
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.", depth + 1)
        else:
            yield prefix + name, value


def _records(document: Any, file: str, dialect: Dialect) -> tuple[list[Any], list[str]]:
    """The one table in the document, and a warning if what surrounds it states another unit."""
    if isinstance(document, list) and document:
        return document, []
    fields = dict(_fields(document)) if isinstance(document, dict) else {}
    tables = _tables(fields, file)
    if dialect.sheet is not None:
        chosen = [name for name in tables if name.lower() == str(dialect.sheet).lower()]
    else:  # Lists of links, warnings and parameters have no times.
        chosen = [name for name, records in tables.items() if dialect.over_time and _has_time(records[0])]
    if len(chosen := chosen or list(tables)) != 1:
        if not tables:
            raise refusal("holds no list of records", file, _AS_RECORDS)
        choice = setting(f'sheet = "{chosen[0]}"')
        raise refusal(f"has several lists of records ({listed(chosen)})", file, f"Name one, as with {choice}")
    units = [f"{name} is '{text}'" for name, text in fields.items() if OTHER_POWER.fullmatch(str(text)[:9])]
    remedy = f"if the values are in that unit, {setting('set unit')}"
    return tables[chosen[0]], [f"{file}: {unit}; {remedy}" for unit in units[:1]]


def _tables(fields: Record, file: str) -> dict[str, list[Any]]:
    """By their place in the document: lists of objects, and objects of equally long lists."""
    tables: dict[str, list[Any]] = {}
    lists: dict[str, Record] = {}
    for name, values in fields.items():
        if isinstance(values, list) and values:
            place, _, own = name.rpartition(".")
            if isinstance(values[0], dict):
                tables[name] = values
            elif not isinstance(values[0], list):
                lists.setdefault(place or "top", {})[own] = values
    for place, columns in lists.items():
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            tables[place] = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        elif len(columns) > 1 and not tables and len(lists) == 1:
            lengths = listed(f"{name} has {len(values)}" for name, values in columns.items())
            raise refusal(f"its lists are not equally long: {lengths}", file, "Give each a value for every row")
    return tables


def _has_time(record: Record) -> bool:
    return any(isinstance(value, str) and DATE.match(value) for _, value in _fields(record))


def _column(values: list[Any], rows: list[int]) -> pd.Series:
    """Numbers stay numbers, so that they have no decimal mark to doubt."""
    kinds = set(map(type, values))
    if kinds <= {int, float, type(None)} and all(abs(value or 0) < 2**63 for value in values):
        return pd.Series(values, rows, "int64" if kinds == {int} else "float64")
    return pd.Series([None if value is None else str(value) for value in values], rows, "str")
