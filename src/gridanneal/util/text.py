"""Plain text for messages and summaries: lists of names, numbers and tables."""

import math
from collections.abc import Mapping, Sequence

from tabulate import simple_separated_format, tabulate

_MOST_NAMED = 4


def name_some(names: Sequence[str]) -> str:
    """The first few names and a count of the rest, so that a message stays short."""
    named = ", ".join(names[:_MOST_NAMED])
    return named if len(names) <= _MOST_NAMED else f"{named} and {len(names) - _MOST_NAMED} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def number(value: float | None, style: str = ",.0f", unit: str = "") -> str:
    """A missing value is shown as a dash."""
    return "-" if value is None or math.isnan(value) else f"{value:{style}} {unit}".strip()


def text_table(columns: Mapping[str, Sequence[str]], left_aligned: int = 1, separator: str = "  ") -> list[str]:
    """The lines of a table, from its cells by heading. All but the first `left_aligned` columns align right."""
    # As headers, tabulate would give the headings two more spaces of width.
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return tabulate(
        rows,
        tablefmt=simple_separated_format(separator),
        colalign=["left"] * left_aligned + ["right"] * (len(columns) - left_aligned),
        disable_numparse=True,
        preserve_whitespace=True,
    ).splitlines()
