"""Types one column of cells. Each function also tells which cells held something that it could not read."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from pandas.api import types

_NUMBER = r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)"
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(("false", "no", "n", "0", "0.0"), False)

Typed = tuple[pd.Series, pd.Series]
"""The values, null where empty or unreadable, and a mask of the unreadable cells."""


def as_text(cells: pd.Series) -> pd.Series:
    if types.is_float_dtype(cells):  # Whole numbers turn into floats beside an empty cell.
        cells = cells.astype("str").str.removesuffix(".0")
    try:
        text = cells.astype("str").str.strip()
    except UnicodeDecodeError:  # Binary cells, shown with their escapes.
        text = cells.map(str, na_action="ignore").astype("str")
    return text.where(text != "")


def _none(cells: pd.Series) -> pd.Series:
    return pd.Series(False, index=cells.index)


def _texts(cells: pd.Series) -> Typed:
    return as_text(cells), _none(cells)


def _numbers(cells: pd.Series) -> Typed:
    if types.is_float_dtype(cells) or types.is_integer_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
        if cells.dtype == np.float32:  # Widened as written: 0.1, not 0.10000000149.
            values = cells.to_numpy().astype(str).astype(float)
        return pd.Series(values, index=cells.index), _none(cells)
    text = as_text(cells).str.lower()
    readable = text.str.fullmatch(_NUMBER)
    return text.where(readable).astype(float), text.notna() & ~readable


def _flags(cells: pd.Series) -> Typed:
    text = as_text(cells).str.lower()
    flags = text.map(_FLAGS)
    return flags.eq(True), text.notna() & flags.isna()


CELL_READERS: dict[str, tuple[Callable[[pd.Series], Typed], str, str]] = {
    "text": (_texts, "text", "Write a name"),
    "number": (_numbers, "a number", "Write digits with a decimal point, and no thousands marks or units"),
    "flag": (_flags, "true or false", "Write true or false"),
}
"""By kind of column: the function, what a cell should be, and the remedy when it is not."""
