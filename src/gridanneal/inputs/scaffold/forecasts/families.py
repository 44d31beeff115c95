"""Sorts a file's series by subject, drops what would count twice, and says where adding up the rest is in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridanneal.inputs.scaffold.forecasts.evidence import doubt_by_numbers, follows_closely, lies_between, may_be_one
from gridanneal.inputs.scaffold.forecasts.profiles import Profile, Profiles
from gridanneal.inputs.scaffold.forecasts.series import (
    BY_HEADERS,
    BY_NEIGHBOURS,
    BY_SHAPE,
    LESS_SUITED,
    Series,
    table_of,
)
from gridanneal.inputs.scaffold.keywords import HeaderMeaning, Vintage
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.mapping.totals import parts_among

_TOTALS_TRIED = 12
_TOTAL_TOLERANCE, _NAMED_TOTAL_TOLERANCE = 2e-3, 1e-2
"""Wider than the reader's, as what is left out here is marked as a guess."""
_WITHIN_TOTAL = 0.85
"""A series nearer than this to one that is called the total may be the same thing in another scope."""


@dataclass(eq=False)
class Family:
    """The series of one file that are about one thing. They are added up, unless there is a doubt."""

    subject: str
    series: list[Series]
    doubt: str | None = None
    measured: Profile | None = None
    """What really happened, of the whole."""
    suffix: tuple[str, ...] = ()
    """Words that tell its series from those of other files."""
    rivals: str | None = None
    """The open question whether it counts beside those of other files."""

    @property
    def is_measured(self) -> bool:
        return all(series.vintage == Vintage.ACTUAL for series in self.series)


def holds(broad: str, narrow: str) -> bool:
    """Whether one subject can include the other, as solar_wind does wind."""
    return (broad == "renewable" and narrow != "load") or set(narrow.split("_")) <= set(broad.split("_"))


def find_families(series: list[Series], profiles: Profiles) -> list[Family]:
    by_subject: dict[str, list[Series]] = {}
    for one in (series := _without_totals(series, profiles)):
        by_subject.setdefault(one.subject, []).append(one)
    unnamed = [one for one in series if one.basis == BY_SHAPE and one.subject != "solar"]
    if len({table_of(one.subject) for one in unnamed}) > 1:  # A windy day looks like demand.
        doubt = f"nothing says whether {listed(one.label for one in unnamed)} are demand or renewables"
        undecided = [Family(subject, [_about(one, subject) for one in unnamed], doubt) for subject in ("load", "wind")]
        return undecided + ([_family("solar", by_subject["solar"], profiles)] if "solar" in by_subject else [])
    families = [_family(subject, own, profiles) for subject, own in by_subject.items()]
    for broad in families.copy():
        level_mw = max(profiles.mw[one.label].mean() for one in broad.series)
        within = [other for other in families if other is not broad and holds(broad.subject, other.subject)]
        held = [one for other in within for one in other.series]
        if broad in families and held and level_mw > _WITHIN_TOTAL * max(profiles.mw[s.label].mean() for s in held):
            broad.doubt = f"{broad.series[0].label} may include {listed(one.label for one in held)}"
            broad.series += held
            families = [family for family in families if family not in within]
    return families


def doubt_about(meanings: Sequence[HeaderMeaning], mw: pd.DataFrame) -> str | None:
    """Why these series of one subject, with a column of `mw` each, are not clearly parts of one sum."""
    if len(meanings) < 2:
        return None
    labels = listed(mw.columns)
    if len({meaning.vintage for meaning in meanings}) > 1 or len({meaning.run for meaning in meanings}) > 1:
        return f"{labels} look like forecasts from different times"
    if any(m.bound or m.names_source or m.measure != meanings[0].measure for m in meanings):
        return f"{labels} look like several figures for one thing"
    shared = set.intersection(*(set(meaning.rest) for meaning in meanings))
    if bare := [label for label, meaning in zip(mw.columns, meanings, strict=True) if set(meaning.rest) == shared]:
        return f"nothing in the name of {bare[0]} sets it apart from {listed(mw.columns.drop(bare[0]))}"
    return doubt_by_numbers(mw, [meaning.place for meaning in meanings], is_steady=meanings[0].subject == "load")


def _about(series: Series, subject: str) -> Series:
    return replace(series, central=replace(series.central, meaning=replace(series.meaning, subject=subject)))


def _family(subject: str, series: list[Series], profiles: Profiles) -> Family:
    family, mw = Family(subject, series), profiles.mw

    def drop(dropped: list[Series], reason: str) -> None:
        if len(dropped) < len(family.series):
            family.series = [one for one in family.series if one not in dropped]
            profiles.leave_out([profile.label for one in dropped for profile in one.profiles], reason)

    if subject in ("wind", "solar"):
        drop([one for one in series if _is_capacity(mw[one.label])], "nearly constant, like a capacity")
    best = min(one.vintage for one in family.series)
    is_whole = not any(one.meaning.rest for one in family.series if one.vintage == best)
    later = [one for one in family.series if one.vintage > max(best, Vintage.UNSTATED)]
    later = [one for one in later if is_whole or not one.meaning.rest]
    measured = [one for one in later if one.vintage == Vintage.ACTUAL and not one.meaning.rest][:1]
    family.series = [one for one in family.series if one not in measured]
    drop([one for one in later if one not in measured], LESS_SUITED)
    drop(_beside_day_ahead(family.series, mw), LESS_SUITED)
    drop(_edges_of_bands(family.series, mw), "the edges of a band")
    totals = [one for one in family.series if one.meaning.is_total and one.basis not in (BY_SHAPE, BY_NEIGHBOURS)]
    for total in totals[:1]:
        most_mw = _WITHIN_TOTAL * mw[total.label].mean()
        within = [one for one in family.series if not one.meaning.is_total and mw[one.label].mean() < most_mw]
        drop(within, f"taken to be within {total.label}")
    if measured and all(may_be_one(mw[measured[0].label], mw[one.label]) for one in family.series):
        family.measured = measured[0].central
    else:
        profiles.leave_out([one.label for one in measured], LESS_SUITED)
    family.doubt = doubt_among(family.series, profiles)
    return family


def doubt_among(series: list[Series], profiles: Profiles) -> str | None:
    # Demand and the sun can be told by their shapes. Wind cannot be told from a price.
    unsure = (BY_NEIGHBOURS,) if series[0].subject in ("load", "solar") else (BY_NEIGHBOURS, BY_SHAPE)
    if unnamed := [one.label for one in series if one.basis in unsure]:
        return f"no name says what is in {listed(unnamed)}"
    if 0 < len(totals := [one.label for one in series if one.is_sum]) < len(series):
        return f"{listed(totals)} is a sum already, and may hold {listed(s.label for s in series if not s.is_sum)} too"
    if len({one.central.keys for one in series}) > 1 and any(one.quantiles for one in series):
        return f"each {' and '.join(profiles.key_headers)} has quantiles of its own"
    meanings = [replace(one.meaning, vintage=one.vintage) for one in series]
    return doubt_about(meanings, profiles.mw[[one.label for one in series]])


def _is_capacity(mw: pd.Series) -> bool:
    """No wind or sun stays level for most of the time, unless at 0."""
    mw = mw.dropna()
    return bool(mw.min() > 0 and (mw.diff().iloc[1:] == 0).mean() > 0.97)


def _beside_day_ahead(series: list[Series], mw: pd.DataFrame) -> list[Series]:
    """The other forecasts of what has a day-ahead one."""
    ahead = {(one.central.keys, one.meaning.place): one for one in series if one.vintage == Vintage.DAY_AHEAD}
    others = [one for one in series if one.vintage not in (Vintage.DAY_AHEAD, Vintage.UNSTATED)]
    pairs = ((one, ahead.get((one.central.keys, one.meaning.place))) for one in others)
    return [one for one, own in pairs if own and follows_closely(mw[one.label], mw[own.label])]


def _edges_of_bands(series: list[Series], mw: pd.DataFrame) -> list[Series]:
    low, central, high = ([one for one in series if one.meaning.bound == side] for side in (-1, 0, 1))
    bands = [
        (a, b) for a in low for b in high if any(lies_between(mw[a.label], mw[c.label], mw[b.label]) for c in central)
    ]
    return list(dict.fromkeys(edge for band in bands for edge in band))


def _without_totals(series: list[Series], profiles: Profiles) -> list[Series]:
    """A total stands for its parts, as it is rounded only once. But technologies err in their own ways, and stay."""
    mw, kept = profiles.mw, series.copy()
    sizes_mw = np.array([mw[one.label].mean() for one in series])
    # The smaller first, so that a total of totals is found among what remains.
    for total in [series[at] for at in np.argsort(sizes_mw, kind="stable")[-_TOTALS_TRIED:]]:
        others = [one for one in kept if one is not total and table_of(one.subject) == table_of(total.subject)]
        if total not in kept or not others:
            continue
        # Plain Wind beside Wind North is named as a total, and so needs less proof.
        is_named = total.meaning.is_total or (not total.meaning.rest and total.basis == BY_HEADERS)
        whole_mw = mw[total.label].rename("total" if is_named else "")
        tolerance = _NAMED_TOTAL_TOLERANCE if is_named else _TOTAL_TOLERANCE
        labels = parts_among(whole_mw, mw[[one.label for one in others]], tolerance)
        parts = [one for one in others if one.label in labels]
        if parts and (total.basis == BY_SHAPE or {one.subject for one in parts} == {total.subject}):
            dropped, reason, total.is_sum = parts, f"parts of {total.label}, which would count twice", True
        elif parts:
            dropped, reason = [total], "the sum of other columns, which would count twice"
        elif set(total.subject.split("_")) <= {one.subject for one in others} - {total.subject}:
            dropped, reason = [total], "named as the sum of other columns"
        else:
            continue
        kept = [one for one in kept if one not in dropped]
        profiles.leave_out([profile.label for one in dropped for profile in one.profiles], reason)
    return kept
