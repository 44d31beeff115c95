"""Compares the series of different files: wind_new.csv beside wind.csv may be another park, or a newer forecast."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from gridanneal.inputs.scaffold.entry import Entry
from gridanneal.inputs.scaffold.forecasts.choices import daily_energy
from gridanneal.inputs.scaffold.forecasts.families import Family, doubt_about, holds
from gridanneal.inputs.scaffold.forecasts.mappings import named
from gridanneal.inputs.scaffold.forecasts.series import BY_SHAPE, table_of
from gridanneal.inputs.scaffold.inspect_file import Inspection
from gridanneal.inputs.scaffold.keywords import HeaderMeaning, Vintage
from gridanneal.inputs.scaffold.questions import Ask, Choice, Question
from gridanneal.inputs.site.findings import listed

_LARGE_DEMAND_MW = 50


@dataclass(eq=False)
class _Found:
    """A family, and the files that it is in."""

    family: Family
    inspection: Inspection

    @property
    def label(self) -> str:
        file = Path(self.inspection.files[0]).name
        return f"{self.family.subject} in {file}" if len(self.inspection.families) > 1 else file

    @property
    def mw(self) -> pd.Series:
        each = self.inspection.profiles.mw[[series.label for series in self.family.series]]
        return each.max(axis=1) if self.family.doubt else each.sum(axis=1, min_count=1)

    @property
    def names(self) -> set[str]:
        family, profiles = self.family, self.inspection.profiles
        if profiles.named_by_keys:
            return {series.label for series in family.series}
        return {name for name, _ in named(family, family.series[: 1 if family.doubt else None], profiles)}

    @property
    def meaning(self) -> HeaderMeaning:
        own = [self.inspection.name, *(series.meaning for series in self.family.series)]
        vintage = self.family.series[0].vintage
        return replace(
            own[1],
            rest=tuple(dict.fromkeys(word for meaning in own for word in meaning.rest)),
            place=" ".join(meaning.place for meaning in own).strip(),
            names_source=any(meaning.names_source for meaning in own),
            vintage=own[0].vintage if vintage == Vintage.UNSTATED else vintage,
        )


def series_entries(inspections: list[Inspection], zone: str, ask: Ask) -> list[Entry]:
    """The entries for all series that were guessed. Asks which files count where they may be alternatives."""
    found = [_Found(family, one) for one in inspections for family in one.families]
    forecasts = [one for one in found if not one.family.is_measured]
    actuals = [one for one in found if one.family.is_measured and any(_overlap(one, f) for f in forecasts)]
    planned = [one for one in found if one not in actuals]
    for some in (planned, actuals):
        _name_apart(some)
    for one in actuals:
        same = [other for other in found if _overlap(one, other) and other is not one]
        if len(same) == 1 and not one.meaning.place:
            one.family.suffix = same[0].family.suffix
    _doubt_shares(planned)
    tables = {one.family: "actuals" if one in actuals else table_of(one.family.subject) for one in found}
    for rivals, doubt in _doubtful_groups(planned):
        choices = [Choice(f"{one.label} ({daily_energy(one.mw.mean())})", []) for one in rivals]
        text = f"{doubt}. Which counts? Several are added up"
        taken = ask("several files", Question("file", text, choices, lambda _: [], is_optional=True))
        for place, one in enumerate(rivals):
            if taken is None:
                one.family.rivals = f"{doubt}. Does {choices[place].label} count? Those that do are added up"
            elif place not in taken:
                del tables[one.family]
    entries = []
    for inspection in (one for one in inspections if not one.entries):
        for entry, families in inspection.series_entries(tables, zone):
            if question := families[0].rivals:
                entry.lines.insert(0, Question("file", question, [Choice("It counts", [])], is_optional=True))
            entries.append(entry)
    return entries


def _overlap(one: _Found, other: _Found) -> bool:
    subjects = one.family.subject, other.family.subject
    return holds(*subjects) or holds(*subjects[::-1])


def _doubt_shares(found: list[_Found]) -> None:
    """Output that never passes 1 beside a large demand is likelier a share of capacity than MW."""
    peak_mw = max((one.mw.max() for one in found if one.family.subject == "load"), default=0)
    for one in found if peak_mw > _LARGE_DEMAND_MW else ():
        series = one.family.series
        is_share = 0 < one.inspection.profiles.mw[[each.label for each in series]].max().max() <= 1
        if is_share and not one.family.doubt and not any(each.meaning.unit for each in series):
            one.family.doubt = f"{listed(each.label for each in series)} never passes 1, like a share of capacity"


def _name_apart(found: list[_Found]) -> None:
    """Series of one name are one series. So where they differ at the same times, their own words are added."""
    clashing = {one for pair in combinations(found, 2) if _clash(*pair) for one in pair}
    for one in clashing:
        is_dated = len({other.meaning.vintage for other in clashing if _overlap(one, other)}) > 1
        one.family.suffix = (*one.meaning.rest, *[one.meaning.vintage.name.lower()] * is_dated)


def _clash(one: _Found, other: _Found) -> bool:
    if one.inspection is other.inspection or not _overlap(one, other) or not one.names & other.names:
        return False
    if any(found.inspection.times and found.inspection.times.issued_at for found in (one, other)):
        return False
    both = pd.concat([one.mw, other.mw], axis=1, join="inner").dropna().to_numpy()
    return len(both) > 0 and bool(np.isclose(both[:, 0], both[:, 1]).mean() < 0.5)


def _doubtful_groups(found: list[_Found]) -> Iterator[tuple[list[_Found], str]]:
    groups: list[list[_Found]] = []
    for one in found:
        near = [group for group in groups if any(_overlap(one, other) for other in group)]
        groups = [group for group in groups if group not in near] + [[*(f for group in near for f in group), one]]
    for group in groups:
        # Files with the same series continue each other, and the reader refuses them where they disagree.
        distinct = list({frozenset(one.names): one for one in group}.values())
        guessed = [one for one in group if not one.inspection.entries]
        if guessed and len({one.inspection for one in distinct}) > 1 and (doubt := _doubt(distinct)):
            yield guessed, doubt


def _doubt(found: list[_Found]) -> str | None:
    labels = " and ".join(one.label for one in found)
    if any(one.family.doubt or one.family.series[0].basis == BY_SHAPE for one in found):
        return f"nothing says that {labels} are different things"
    if len({one.family.subject for one in found}) > 1:
        return f"of {labels}, one may include another"
    mw = pd.concat([one.mw for one in found], axis=1, sort=True)
    return doubt_about([one.meaning for one in found], mw.set_axis([one.label for one in found], axis=1))
