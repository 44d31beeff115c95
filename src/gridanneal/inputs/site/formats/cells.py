"""Parses one column of cells as text, numbers or flags, and marks the cells that cannot be parsed."""

import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from gridanneal.inputs.site.findings import CellError
from gridanneal.inputs.site.formats import numbers
from gridanneal.inputs.site.formats.dialect import setting

_TRUE = ("true", "t", "yes", "y", "x", "1", "1.0", "1,0", "wahr", "ja", "vrai", "oui", "waar", "verdadero", "sí", "✓")
_FALSE = ("false", "f", "no", "n", "0", "0.0", "0,0", "falsch", "nein", "faux", "non", "onwaar", "nee", "falso")
_FLAGS = dict.fromkeys(_TRUE, True) | dict.fromkeys((*_FALSE, *numbers.MISSING_MARKS), False)


def read_cells(cells: pd.Series, kind: str, decimal: str | None, column: str) -> tuple[pd.Series, list[CellError]]:
    """Parses as `kind`: "text", "number" or "flag". `decimal` is the RawTable's; `column` is the standard name."""
    if kind == "text":
        return as_text(cells), []
    if kind == "flag":
        text = numbers.in_ascii(as_text(cells))
        flags = text.map(_FLAGS)
        return flags.eq(True), [(text.notna() & flags.isna(), "is not true or false", "Write true or false")]
    values, unreadable = read_numbers(cells, decimal, column)
    return values, number_problems(cells, unreadable, decimal)


def as_text(cells: pd.Series) -> pd.Series:
    if types.is_float_dtype(cells):  # Whole numbers turn into floats beside an empty cell.
        cells = cells.astype("str").str.removesuffix(".0")
    try:
        text = cells.astype("str").str.strip()
    except UnicodeDecodeError:  # Binary cells, shown with their escapes.
        text = cells.map(str, na_action="ignore").astype("str")
    odd = text.notna() & ~text.str.isascii()
    if odd.any():
        text = text.mask(odd, text[odd].map({cell: composed(cell) for cell in text[odd].unique()}))
    return text.where(text != "")


def composed(text: str) -> str:
    """NFC text without invisible marks at its ends: macOS stores accents apart, and pasting leaves such marks."""
    return unicodedata.normalize("NFC", text).strip("\ufeff\u200b\u200e\u200f").strip()


def is_missing(cells: pd.Series) -> pd.Series:
    """Empty, or a mark such as n/e."""
    text = as_text(cells).str.lower()
    return text.isna() | text.isin(numbers.MISSING_MARKS)


def read_numbers(cells: pd.Series, decimal: str | None = ".", column: str = "") -> tuple[pd.Series, pd.Series]:
    """The values, null where missing or unreadable, and a mask of the unreadable cells.

    With no `decimal`, only unambiguous numbers are read. The unit that belongs to `column` may stand beside a number.
    """
    if types.is_float_dtype(cells) or types.is_integer_dtype(cells):
        widened = cells.to_numpy(float, na_value=np.nan)
        if str(cells.dtype).lower() in ("float32", "float[pyarrow]"):  # As written: 0.1, not 0.10000000149.
            widened = np.asarray(pa.array(widened.astype(np.float32)).cast(pa.string()).cast(pa.float64()))
        return pd.Series(widened, index=cells.index), pd.Series(False, index=cells.index)
    text = numbers.in_ascii(as_text(cells)).reset_index(drop=True)
    plain = text.str.fullmatch(numbers.PLAIN if decimal == "." else "[+-]?[0-9]+")
    values = numbers.to_floats(text.where(plain))
    unreadable = text.notna() & ~plain & ~text.isin(numbers.MISSING_MARKS)
    if unreadable.any():
        values = values.fillna(numbers.parse_with_units(text[unreadable], decimal, column))
        unreadable &= values.isna()
    return values.set_axis(cells.index), unreadable.set_axis(cells.index)


def number_problems(cells: pd.Series, unreadable: pd.Series, decimal: str | None) -> list[CellError]:
    """Why `read_numbers` could not read these cells."""
    if not unreadable.any():
        return []
    remedy = f"Write digits with a decimal {'comma' if decimal == ',' else 'point'}, in the column's own unit"
    if decimal is not None:
        return [(unreadable, "is not a number", remedy)]
    ambiguous = unreadable & numbers.in_ascii(as_text(cells)).str.fullmatch(f"[^0-9]*{numbers.EITHER_WAY}[^0-9]*")
    reason = "is ambiguous: the file does not show whether that is a decimal or a thousands mark"
    choice = setting('decimal = "." or decimal = ","')
    return [(ambiguous, reason, f"Set {choice}"), (unreadable & ~ambiguous, "is not a number", remedy)]
