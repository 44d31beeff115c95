"""Matches the column names in a file to those of its table."""

import re
from collections.abc import Collection, Sequence

from gridanneal.settings import nearest
from gridanneal.site.raw import RawTable
from gridanneal.site.report import Report, listed

_PAPER_NAMES = {
    "mingen": "min_mw",
    "maxgen": "max_mw",
    "varcost": "cost_per_mwh",
    "startcost": "start_cost",
    "minup": "min_up_h",
    "mindown": "min_down_h",
}
_TELLING_STEMS = ("ramp", "issue", "must", "prob")


def match_headers(raw: RawTable, known: Sequence[str], required: Collection[str], report: Report) -> dict[str, int]:
    """The position of each known column that the file has."""
    positions: dict[str, int] = {}
    unknown = {}
    for position, header in enumerate(map(str, raw.cells.columns)):
        name = re.sub(r"[\s-]+", "_", header.strip().lower())
        if _PAPER_NAMES.get(name) in known:
            name = _PAPER_NAMES[name]
        if name in positions:
            report.error(f"{name} is there twice", raw.file, "Keep one of the two columns", header)
        elif name in known:
            positions[name] = position
        else:
            unknown[header or f"{position + 1} (no name)"] = name
    absent = [name for name in known if name not in positions]
    missing = [name for name in absent if name in required]
    for header, name in unknown.items():
        if meant := _misspelt(name, absent):
            remedy = f"Did you mean {meant}? If it is something else, give it a name unlike that"
            report.error("unknown column", raw.file, remedy, header)
            missing = [other for other in missing if other != meant]
        else:
            guess = nearest(name, known)
            hint = f"the nearest known column is {guess}" if guess else "no column has that name"
            report.warnings.append(f"{raw.file}: column {header} is not read: {hint}")
    for name in missing:
        remedy = f"The first row must name {', '.join(required)}; it has {listed(raw.cells.columns)}"
        report.error("the column is missing", raw.file, remedy, name)
    return positions


def _misspelt(name: str, absent: list[str]) -> str | None:
    """The absent column that `name` clearly stands for. To plan without it would break a rule that the user set."""
    rules = [column for column in absent if column != "fuel"]
    shortened = [column for column in rules if len(name) >= 4 and column.startswith(name)]
    kindred = [column for column in rules for stem in _TELLING_STEMS if name.startswith(stem) and stem in column]
    return nearest(name, rules, 0.8) or nearest(name, shortened + kindred, 0)
