"""Checks of the names in a table: that they are known, and that they are there only once."""

import pandas as pd

from gridanneal.config.settings import nearest
from gridanneal.inputs.site.findings import SHOWN
from gridanneal.inputs.site.mapping.table import Table


def flag_repeats(table: Table, key: list[str], column: str) -> None:
    if not table.frame.duplicated(key).any():
        return
    rows = table.frame.dropna(subset=key)
    first = rows.groupby(key)[["file", "row"]].transform("first").add_prefix("first_")
    template = f"duplicate of {{first_file}} row {{first_row}}: the same {' and '.join(key)}"
    table.flag(rows.join(first)[rows.duplicated(key)], template, column, "Keep one of the rows")


def flag_unknown(table: Table, rows: pd.DataFrame, column: str, known: pd.Series, template: str, remedy: str) -> None:
    """Flags those of the table's `rows` whose name is not known, with the nearest one that is."""
    unknown = rows[rows[column].notna() & ~rows[column].isin(known)]
    guesses = {name: nearest(name, known.dropna()) for name in unknown[column].head(SHOWN)}
    hints = [f"; the nearest is {guesses[name]}" if guesses.get(name) else "" for name in unknown[column]]
    table.flag(unknown.assign(hint=hints), template + "{hint}", column, remedy)
