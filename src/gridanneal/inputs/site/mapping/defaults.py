"""Fills absent columns and empty cells with the `defaults` of an `[[input]]`."""

import pandas as pd

from gridanneal.inputs.site.formats.cells import read_cells
from gridanneal.inputs.site.mapping.coerce import BatchParser
from gridanneal.inputs.site.mapping.columns import matches
from gridanneal.inputs.site.mapping.conversions import NO_USUAL_UNIT, Conversion, conversion_from, quantity_of
from gridanneal.inputs.site.mapping.measures import split_unit


def fill_defaults(frame: pd.DataFrame, name: str, kind: str, empty: pd.Series, parser: BatchParser) -> None:
    """Of the defaults by fuel, a row takes the first that fits. Raises InputError."""
    given = parser.spec.defaults[name]
    if isinstance(given, dict) and "fuel" not in frame:
        message = f"defaults.{name} goes by fuel, but no column is read as fuel"
        raise parser.batch.columns.refusal(message, "Name its header in columns, or give one value")
    fuels = frame.get("fuel", pd.Series("", frame.index)).fillna("")
    for pattern, default in given.items() if isinstance(given, dict) else [("*", given)]:
        rows = empty & fuels.isin([fuel for fuel in fuels.unique() if matches(pattern, fuel)])
        frame[name] = _values(frame, name, kind, default, parser).where(rows, frame.get(name))
        empty = empty & ~rows


def _values(frame: pd.DataFrame, name: str, kind: str, default: object, parser: BatchParser) -> pd.Series:
    """A default is in the column's own unit, or in the one beside it, whatever the file's is."""
    quantity, cells = quantity_of(parser.spec.table, name), pd.Series([str(default)])
    cells, unit = split_unit(cells) if quantity else (cells, "")
    values, problems = read_cells(cells, kind, ".", "")
    how = conversion_from(unit, quantity) if unit and quantity else Conversion()
    unit_is_open = name in NO_USUAL_UNIT and not unit and values.iloc[0] != 0
    if kind == "time" or how is None or unit_is_open or any(mask.any() for mask, _, _ in problems):
        remedy = "Times take no default" if kind == "time" else "Give true or false"
        if quantity:
            remedy = f"Give a number and its unit, such as {' or '.join(quantity.units[:3])}"
        raise parser.batch.columns.refusal(f"defaults.{name} cannot be {default!r}", remedy)
    values = pd.Series(values.iloc[0], frame.index)
    return how.apply(values, frame) if quantity else values
