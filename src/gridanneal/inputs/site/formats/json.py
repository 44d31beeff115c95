"""Reads the records of a JSON or JSON Lines file. Rows are numbered by record, or in JSON Lines by line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gridanneal.inputs.site import size_limits, vocabulary
from gridanneal.inputs.site.findings import listed, refusal
from gridanneal.inputs.site.formats.dialect import IN_THAT_UNIT, Dialect, Read, empty_file, setting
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
        first = next(iter(documents.values()))
        around, records = ({}, documents) if len(documents) > 1 else _records(first, file, dialect)
        if odd := [row for row, record in records.items() if not isinstance(record, dict)]:
            raise refusal("is no record with named values", file, _AS_RECORDS, odd[0])
        rows, flat = list(records), [dict(_fields(record)) for record in records.values()]
        if dialect.over_time and (inner := _inner_steps(flat, file)):
            rows, flat = list(range(1, len(inner) + 1)), inner
    except RecursionError:
        raise refusal(f"is nested more than {_DEEPEST} levels deep", file, _AS_RECORDS) from None
    unseen = {name: value for name, value in flat[0].items() if name.lower() not in vocabulary.UNIT_COLUMN}
    warnings += _about_units(around | unseen, file)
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


def _records(document: Any, file: str, dialect: Dialect) -> tuple[Record, dict[int, Any]]:
    """What surrounds the one table in the document, and that table's records by number."""
    if isinstance(document, list) and document:
        return {}, dict(enumerate(document, start=1))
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
    return fields, dict(enumerate(tables[chosen[0]], start=1))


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


def _inner_steps(records: list[Record], file: str) -> list[Record]:
    """Where each record is a series with one list of timed values: those values, with its texts as their keys."""
    steps: list[Record] = []
    for record in records:
        lists = [one for one in record.values() if isinstance(one, list) and one and set(map(type, one)) == {dict}]
        if len(lists := [one for one in lists if _has_time(one[0])]) != 1:
            return []
        keys = {name: text for name, text in record.items() if isinstance(text, str)}
        size_limits.check_shape(len(steps) + len(lists[0]), len(keys), file)
        steps += [keys | dict(_fields(step)) for step in lists[0]]
    return steps


def _about_units(fields: Record, file: str) -> list[str]:
    """Warns of a unit that is stated where no mapping looks for it."""
    stated = [name for name, text in fields.items() if isinstance(text, str) and OTHER_POWER.fullmatch(text)]
    remedy = f"{IN_THAT_UNIT}, {setting('set unit')}"
    return [f"{file}: {name} is '{fields[name]}'; {remedy}" for name in stated[:1]]


def _column(values: list[Any], rows: list[int]) -> pd.Series:
    """Numbers stay numbers, so that they have no decimal mark to doubt."""
    kinds = set(map(type, values))
    if kinds <= {int, float, type(None)} and all(abs(value or 0) < 2**63 for value in values):
        return pd.Series(values, rows, "int64" if kinds == {int} else "float64")
    return pd.Series([None if value is None else str(value) for value in values], rows, "str")
