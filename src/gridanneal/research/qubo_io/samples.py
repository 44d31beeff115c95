"""Reads samples in the forms that outside solvers give them."""

import csv
import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import dimod
import numpy as np
import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.qubo.encoding import Samples

_NOT_VARIABLES = {"", "energy", "num_occurrences", "chain_break_fraction"}
"""Further columns of a dimod SampleSet that was saved as a table."""
_FORMS = "Give bits (0, 1) or spins (-1, +1) for every variable, by label or by position."


def read_samples(given: Any, labels: Sequence[str]) -> Samples:
    """[sample, variable] as bits in the order of `labels`, from a file or from memory. Raises InputError."""
    path = Path(given) if isinstance(given, str | PathLike) else None
    try:
        names, values = _as_table(_load(path, labels) if path else given)
        bits = _as_bits(values)
        return _by_position(bits, len(labels)) if names is None else _by_name(bits, names, labels)
    except OSError as error:
        reason = f"cannot be read ({error.strerror or error})"
    except (ValueError, TypeError, EOFError, csv.Error) as error:
        reason = str(error).rstrip(".")
    raise InputError([Finding(reason, str(path) if path else None, remedy=_FORMS)])


def _load(path: Path, labels: Sequence[str]) -> Any:
    suffix = path.suffix.lower()
    if suffix == ".npy":
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    if suffix not in (".json", ".csv"):
        raise ValueError("a sample file is .json, .csv or .npy")
    content = path.read_bytes()
    text = content.decode(json.detect_encoding(content))
    if not text.strip():
        raise ValueError("the file is empty")
    if suffix == ".csv":
        return _from_rows(_cells(text), labels)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"not JSON ({error})") from None


def _cells(text: str) -> list[list[str]]:
    """Without empty rows and empty last columns, split by the delimiter that gives the most columns."""
    tables = []
    for delimiter in ",;\t":
        rows = [[cell.strip() for cell in row] for row in csv.reader(text.splitlines(), delimiter=delimiter)]
        tables.append([row for row in rows if any(row)])
    if not all(tables):
        raise ValueError("there is no sample")
    rows = max(tables, key=lambda table: min(map(len, table)))
    while not any(row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    return rows


def _from_rows(rows: list[list[str]], labels: Sequence[str]) -> Any:
    """A row for each sample, or a row for each variable; either with or without names."""
    width = len(rows[0])
    if any(len(row) != width for row in rows):
        raise ValueError("its rows differ in length")
    if width == len(labels) == 2 and all(map(_is_number, rows[0])):
        raise ValueError("with two variables, a row may be a sample or a position and its value, so it needs labels")
    if width <= 2 and rows[0][-1] not in labels:
        rows = rows if _is_number(rows[0][-1]) else rows[1:]
        # pandas heads an unnamed column of values with 0.
        rows = rows[1:] if rows and rows[0] == ["", "0"] else rows
        values = [row[-1] for row in rows]
        return values if width == 1 else pd.DataFrame([values], columns=[row[0] for row in rows])
    has_header = "2" in rows[0] or not all(map(_is_number, rows[0]))
    return pd.DataFrame(rows[1:], columns=rows[0]) if has_header else rows


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _as_table(given: Any) -> tuple[list[str] | None, Any]:
    """The variables' names, if they have any, and their values."""
    if isinstance(given, Mapping) and given.get("type") == "SampleSet":
        try:
            given = dimod.SampleSet.from_serializable(given)
        except (LookupError, ValueError, TypeError, AttributeError):
            raise ValueError("not a whole dimod SampleSet") from None
    if isinstance(given, dimod.SampleSet):
        return [str(name) for name in given.variables], given.record.sample
    if isinstance(given, Mapping | pd.Series):
        given = [dict(given)]
    if isinstance(given, list) and given and all(isinstance(each, Mapping) for each in given):
        given = pd.DataFrame([dict(each) for each in given])
    if isinstance(given, pd.DataFrame):
        table = given.loc[:, [str(name).lower() not in _NOT_VARIABLES for name in given.columns]]
        return [str(name) for name in table.columns], table.to_numpy()
    return None, given


def _as_bits(given: Any) -> Samples:
    try:
        values = np.atleast_2d(np.asarray(given, dtype=np.float64))
    except (ValueError, TypeError):
        raise ValueError("the values are not numbers, in samples of equal length") from None
    if values.ndim > 2 or not values.size:
        raise ValueError("there is no sample" if not values.size else "the array has more than two dimensions")
    if not (np.isin(values, (0, 1)).all() or np.isin(values, (-1, 1)).all()):
        found = ", ".join(f"{value:g}" for value in np.unique(values)[:6])
        raise ValueError(f"the values are neither all bits nor all spins (found {found})")
    return (values > 0).astype(np.int8)


def _by_position(bits: Samples, count: int) -> Samples:
    bits = bits.T if bits.shape[1] == 1 < count else bits
    if bits.shape[1] != count:
        raise ValueError(f"the sample is for a different QUBO: it has {bits.shape[1]:,} values, not {count:,}")
    return bits


def _by_name(bits: Samples, names: list[str], labels: Sequence[str]) -> Samples:
    known = [str(position) for position in range(len(labels))] if names[0].isdecimal() else labels
    column = {name: index for index, name in enumerate(names)}
    if len(column) < len(names):
        raise ValueError("a variable is given twice")
    if unknown := column.keys() - set(known):
        raise ValueError(
            f"the sample is for a different QUBO: this one has no {min(unknown)!r}, "
            f"but {len(known):,} variables such as {known[0]!r}"
        )
    if missing := [name for name in known if name not in column]:
        raise ValueError(f"the sample lacks {len(missing):,} of {len(known):,} variables, first {missing[0]!r}")
    return bits[:, [column[name] for name in known]]
