"""Chooses, among a file's columns of numbers, those to plan with."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import pandas as pd

from gridanneal.inputs.scaffold.keywords import HeaderMeaning, Vintage, header_meaning
from gridanneal.inputs.site.mapping.totals import parts_among

_Columns: TypeAlias = dict[str, HeaderMeaning]
_TOTALS_TRIED = 12
_TOTAL_TOLERANCE = 2e-3
"""Wider than the reader's, as what is left out here is marked as a guess."""


@dataclass
class Series:
    """A series that `init` proposes, and the columns that hold it."""

    name: str
    subject: str
    vintage: Vintage
    unit: str | None
    is_total: bool
    central: str
    """The column that best stands for it."""
    quantiles: dict[str, str] = field(default_factory=dict)
    members: list[str] = field(default_factory=list)
    actual: str | None = None

    @property
    def table(self) -> str:
        return "demand" if self.subject == "load" else "renewables"

    @property
    def columns(self) -> list[str]:
        return [self.central, *self.quantiles.values(), *self.members, *([self.actual] if self.actual else [])]


@dataclass
class ColumnChoice:
    series: list[Series] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """Columns by reason."""
    basis: str = "by the words of the headers"

    def leave_out(self, columns: Iterable[str], reason: str) -> None:
        for column in columns:
            self.left_out.setdefault(reason, []).append(column)


def choose_columns(numbers: pd.DataFrame, file_words: str, *, is_long: bool = False) -> ColumnChoice:
    """Groups columns into series. `file_words` stand in for a header with no subject. Long tables keep names."""
    choice, of_file = ColumnChoice(), header_meaning(file_words)
    columns = {str(header): header_meaning(str(header)) for header in numbers}
    if is_long and of_file.subject:
        columns = {h: replace(c, subject=c.subject or of_file.subject, unusable=None) for h, c in columns.items()}
    for header, column in list(columns.items()):
        if reason := "empty" if numbers[header].isna().all() else column.unusable:
            choice.leave_out([header], reason)
            del columns[header]
    if of_file.vintage == Vintage.ACTUAL and all(column.vintage == Vintage.UNSTATED for column in columns.values()):
        columns = {header: replace(column, vintage=Vintage.ACTUAL) for header, column in columns.items()}
    groups: dict[tuple[str, tuple[str, ...]], _Columns] = {}
    for header, column in _with_subjects(columns, of_file, numbers, choice).items():
        groups.setdefault((str(column.subject), column.rest), {})[header] = column
    names = _names(list(groups))
    # wind_north.csv beside wind_south.csv are two series. Two downloads of load are one, and must not add up.
    if names == [of_file.subject] != ["load"] and not any(column.subject for column in columns.values()):
        names = ["_".join([*names, *(word for word in of_file.rest if word.isalpha())])]
    for (subject, _), name, group in zip(groups, names, groups.values(), strict=True):
        series = _series(name, subject, group, of_file.unit)
        choice.series.append(replace(series, name=series.central, actual=None) if is_long else series)
        choice.leave_out((h for h in group if h not in choice.series[-1].columns), "less suited to a day-ahead plan")
    _drop_totals(choice, numbers)
    return choice


def _with_subjects(columns: _Columns, of_file: HeaderMeaning, numbers: pd.DataFrame, choice: ColumnChoice) -> _Columns:
    named = {header: column for header, column in columns.items() if column.subject}
    if not named:
        subject = of_file.subject
        choice.basis = "by the file's name" if subject else "by the shape of the numbers alone"
        return {h: replace(column, subject=subject or _by_shape(numbers[h])) for h, column in columns.items()}
    # A bare "Day-ahead forecast" is about the series that was named last, such as "Total load".
    last = next(iter(named.values()))
    for header, column in columns.items():
        is_variant = column.vintage != Vintage.UNSTATED or column.quantile is not None or column.member is not None
        if column.subject:
            last = column
        elif is_variant and not column.is_total and column.rest in ((), last.rest):
            named[header] = replace(column, subject=last.subject, rest=last.rest)
        else:
            choice.leave_out([header], "neither demand nor a renewable by its name")
    return named


def _by_shape(values: pd.Series) -> str:
    """Demand never comes near 0; the sun is gone for a good part of each day."""
    share = values.dropna() / max(values.max(), 1e-9)
    if (share < 0.01).mean() > 0.25:
        return "solar" if (share < 0.01).mean() < 0.75 else "renewable"
    return "load" if share.quantile(0.05) > 0.25 else "wind"


def _names(keys: list[tuple[str, tuple[str, ...]]]) -> list[str]:
    """The subject, and the words that not all columns share."""
    shared = set.intersection(*(set(rest) for _, rest in keys)) if keys else set()
    names: dict[str, None] = {}
    for subject, rest in keys:
        name = "_".join([subject, *(word for word in rest if word not in shared)])
        names[f"{name}_{len(names) + 1}" if name in names else name] = None
    return list(names)


def _series(name: str, subject: str, group: _Columns, file_unit: str | None) -> Series:
    def run(column: HeaderMeaning) -> tuple[Vintage, str]:
        is_spread = column.quantile is not None or column.member is not None
        return Vintage.FORECAST if is_spread and column.vintage == Vintage.UNSTATED else column.vintage, column.run

    best = min(map(run, group.values()), key=lambda pair: pair[0])
    chosen = {header: column for header, column in group.items() if run(column) == best}
    by_share = {column.quantile: header for header, column in chosen.items() if column.quantile is not None}
    members = [header for header, column in chosen.items() if column.member is not None]
    points = [header for header, column in chosen.items() if column.quantile is None and column.member is None]
    unstated = [header for header, column in group.items() if run(column)[0] == Vintage.UNSTATED]
    if not points and by_share and 0.5 not in by_share and unstated:  # As in wind, wind_p10, wind_p90.
        points = [unstated.pop(0)]
    central = by_share.get(0.5) or next(iter([*points, *members, *by_share.values()]))
    if points and by_share:
        by_share.setdefault(0.5, central)
    actuals = [header for header, column in group.items() if column.vintage == Vintage.ACTUAL] or unstated
    unit = group[central].unit
    actuals = [header for header in actuals if header not in chosen and group[header].unit in (unit, None)]
    return Series(
        name,
        subject,
        best[0],
        unit or file_unit,
        group[central].is_total,
        central,
        quantiles={f"{share:g}": by_share[share] for share in sorted(by_share)} if len(by_share) > 1 else {},
        members=members if len(members) > 1 and len(by_share) < 2 else [],
        actual=actuals[0] if actuals else None,
    )


def _drop_totals(choice: ColumnChoice, numbers: pd.DataFrame) -> None:
    """Demand keeps its total, which is rounded only once. Renewables keep their parts, which err in their own ways."""
    for series in sorted(choice.series, key=lambda series: -numbers[series.central].mean())[:_TOTALS_TRIED]:
        others = [other for other in choice.series if other is not series and other.table == series.table]
        if series not in choice.series or not others:
            continue
        same_subject = [other for other in others if other.subject == series.subject and not other.is_total]
        parts = parts_among(numbers[series.central], numbers[[other.central for other in others]], _TOTAL_TOLERANCE)
        if series.table == "demand" and len(parts) == len(others):
            dropped, reason = others, f"parts of {series.central}, which would count twice"
        elif parts:
            dropped, reason = [series], "the sum of other columns, which would count twice"
        elif set(series.subject.split("_")) <= {other.subject for other in others} - {series.subject}:
            dropped, reason = [series], "named as the sum of other columns"
        elif series.is_total and same_subject:
            dropped, reason = same_subject, f"taken to be within {series.central}"
        else:
            continue
        choice.series = [other for other in choice.series if other not in dropped]
        choice.leave_out(dict.fromkeys(column for other in dropped for column in other.columns), reason)
