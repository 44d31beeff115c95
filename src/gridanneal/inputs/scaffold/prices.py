"""Tells files of prices from forecasts, so that none is taken for demand."""

import pandas as pd

from gridanneal.config.input_spec import PRICE_TABLES
from gridanneal.inputs.scaffold.keywords import file_meaning, header_meaning, plain, says_fuel, says_price
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.vocabulary import is_bookkeeping, key

PRICES_BY_HAND = (
    'it holds prices. Add an [[input]] with table = "markets" for power, with the MW that you may buy and sell, or '
    'table = "prices" for fuels and co2. docs/files.md has recipes, for ENTSO-E and SMARD among others'
)


def own_price_table(cells: pd.DataFrame, stem: str) -> str | None:
    """The table whose columns the file has. One that is named so may also be wide, or lack columns that are steady."""
    keys = {key(header) for header in cells.columns}
    for table, name in PRICE_TABLES.items():
        if {"time", name, "price"} <= keys and (table == "prices" or {"buy", "sell"} <= keys or stem == table):
            return table
    numbers = _numbers(cells)
    is_wide = any(says_fuel(key(header)) or key(header) == "co2" for header in numbers)
    return "prices" if stem == "prices" and is_wide else None


def holds_prices(cells: pd.DataFrame, stem: str) -> bool:
    """Whether the file's numbers are prices, going by their headers, or by its name where they name no power."""
    numbers = _numbers(cells)
    if numbers and all(says_price(header) or says_fuel(header) for header in numbers):
        return any(map(says_price, [*numbers, stem])) or not file_meaning(stem).subject
    names_power = any(meaning.subject and not meaning.unusable for meaning in map(header_meaning, cells.columns))
    is_named_so = (says_price(stem) or plain(stem) in ("market", "markets")) and not file_meaning(stem).subject
    return is_named_so and not names_power


def _numbers(cells: pd.DataFrame) -> list[str]:
    columns = Columns("", cells)
    headers = columns.names(position for position in columns.free() if columns.content(position) == "number")
    return [header for header in headers if not is_bookkeeping(header)]
