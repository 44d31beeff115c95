"""The parts of a page that are plain text: headline figures, alerts and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from gridanneal.model.tolerance import NOTICEABLE_MW
from gridanneal.util.text import number


def energy(mwh: float) -> str:
    """What is worth an alarm never rounds to zero."""
    return number(mwh, ".2g" if NOTICEABLE_MW < mwh < 1 else ",.1f" if 1 <= mwh < 1000 else ",.0f", "MWh")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def figure(name: str, value: str, note: str, *, loud: bool = False) -> dict[str, Any]:
    return {"name": name, "value": value, "note": note, "loud": bool(loud)}


def alert(text: str, *, loud: bool = False, days: Sequence[str] = ()) -> dict[str, Any]:
    return {"text": text, "loud": loud, "days": list(days)}


def table(columns: Mapping[str, Sequence[str]], marked: Sequence[bool] = ()) -> dict[str, Any]:
    """Columns with nothing in them are left out."""
    filled = {heading: cells for heading, cells in columns.items() if any(cell != "-" for cell in cells)}
    return {"headings": list(filled), "rows": list(zip(*filled.values(), strict=True)), "marked": list(marked)}
