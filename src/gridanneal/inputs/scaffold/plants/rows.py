"""The rows of a plant list: what names them, and which of them are plants that can be scheduled."""

import re
from itertools import combinations

import pandas as pd

from gridanneal.inputs.scaffold.keywords import plain
from gridanneal.inputs.scaffold.lines import Line
from gridanneal.inputs.scaffold.plants.columns import any_of
from gridanneal.inputs.scaffold.questions import Choice, Question
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.columns import Columns

FUEL = any_of(
    "^(primary |main )?fuel ?(type)?$, carrier, ^brennstoff$, *energietrager, combustible, brandstof, energy source"
)
NAME = any_of(
    "unit, *name, plant, gen(erator|set)?, kraftwerk*, block*, nom, centrale?, nombre, unidad, naam, eenheid, u?id"
)
_KIND = any_of("*type?, tech*, tecnologia, category, class, kind, prime mover, filiere, set")
_STATUS = any_of("*status, state of operation, etat, estado")
_NOT_SCHEDULED = any_of(
    "*wind*, eoli*, sola*, sun, *pv, *photovolt*, fotovolt*, csp, *storage, stores?, *speicher*, batter*, bess, bats, "
    "pumped, sync*, condensers?, flywheels?, wt(on|of)?, win, phot, hphs"
)
_HYDRO = any_of("hydro(electric)?, h[iy]draul*, *wasser(kraft)?, water, wat, ror, run of river, reservoir")
_RUNNING = any_of("^(op|sb|active|online|available)$, ^(standby|operat*|existing), ^in (betrieb|service|operation)")
_MOST_NAMES = 8


def name_columns(cells: pd.DataFrame) -> list[str]:
    """The column, or else the two, that tell the rows apart. Words rank them; they do not decide."""
    columns = Columns("", cells)
    content = {header: columns.content(position) for position, header in enumerate(cells.columns)}
    usable = [header for header in content if not _KIND.search(plain(header)) and not FUEL.search(plain(header))]
    named = [header for header in usable if NAME.search(plain(header)) and content[header] in ("text", "number")]
    named.sort(key=lambda h: (plain(h) != "unit", content[h] != "text", not plain(h).endswith("name")))
    others = [header for header in usable if content[header] == "text"]
    named, others = named[:_MOST_NAMES], others[:_MOST_NAMES]
    texts = {header: as_text(cells[header]) for header in (*named, *others)}
    for headers in (*combinations(named, 1), *combinations(named, 2), *combinations(others, 1)):
        keys = pd.DataFrame({header: texts[header] for header in headers})
        if keys.iloc[:, 0].notna().all() and not keys.duplicated().any():
            return list(headers)
    return []


def rows_question(cells: pd.DataFrame, max_mw: pd.Series) -> tuple[Question | None, pd.Series]:
    """Asks which rows to read if some look like no plants to schedule. Also returns the rows of the first choice."""
    kinds = [h for h in cells.columns if _KIND.search(plain(h)) or FUEL.search(plain(h))]
    states = [header for header in cells.columns if _STATUS.search(plain(header))]
    texts = {header: as_text(cells[header]) for header in (*kinds, *states)}

    def saying(header: str, pattern: re.Pattern[str]) -> pd.Series:
        return texts[header].isin([text for text in texts[header].dropna().unique() if pattern.search(plain(text))])

    idle = {header: ~running for header in states if (running := saying(header, _RUNNING)).any()}
    others = {header: saying(header, _NOT_SCHEDULED) for header in kinds}
    hydro = {header: others[header] | saying(header, _HYDRO) for header in kinds}
    groups = {"thermal plants": hydro | idle, "with hydro": others | idle, "in any state": others if idle else {}}
    kept = {what: found for what, unwanted in groups.items() if (found := _filter(texts, unwanted))}
    everything = pd.Series(True, cells.index)
    if not kept:
        return None, everything
    full = max(texts, key=lambda header: texts[header].count())
    kept["all"] = {full: ["*"]}, texts[full].notna()
    choices: dict[tuple[bool, ...], Choice] = {}
    for what, (where, rows) in kept.items():
        values = "" if what == "all" else ": " + "; ".join(listed(values) for values in where.values())
        label = f"{what} ({rows.sum():,} rows, {max_mw[rows].sum():,.10g} MW){values}"
        choices.setdefault(tuple(rows), Choice(label, [Line("where", where)]))
    text = "Wind, solar and stores have tables of their own. Which rows are plants to schedule?"
    return Question("where", text, list(choices.values())), next(iter(kept.values()))[1]


def _filter(
    texts: dict[str, pd.Series], unwanted: dict[str, pd.Series]
) -> tuple[dict[str, list[str]], pd.Series] | None:
    """A `where` of few columns that drops the unwanted rows, and the rows it keeps. None if that is all or none."""
    drop = pd.DataFrame(unwanted).any(axis=1)
    if not drop.any() or drop.all():
        return None
    where: dict[str, list[str]] = {}
    rows = pd.Series(True, drop.index)
    keeps = {header: ~flagged & texts[header].notna() for header, flagged in unwanted.items()}
    while useful := [header for header, flagged in unwanted.items() if (rows & flagged).any()]:
        # A filter drops empty cells too, so it is best on a column that the wanted rows fill.
        header = min(useful, key=lambda h: ((~drop & ~keeps[h]).sum(), (rows & drop & keeps[h]).sum()))
        rows &= keeps[header]
        where[header] = sorted(texts[header][rows].unique())
    return (where, rows) if rows.any() else None
