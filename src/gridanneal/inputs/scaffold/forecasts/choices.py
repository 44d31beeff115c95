"""The questions that have the user choose among a family's series: which columns count, and which keys."""

from collections.abc import Sequence
from functools import partial

from gridanneal.inputs.scaffold.forecasts.families import Family, doubt_among
from gridanneal.inputs.scaffold.forecasts.mappings import mapping_lines, named, unit_lines, value_lines
from gridanneal.inputs.scaffold.forecasts.profiles import Profiles
from gridanneal.inputs.scaffold.forecasts.series import Series
from gridanneal.inputs.scaffold.keywords import Vintage
from gridanneal.inputs.scaffold.lines import Line, one_or_list
from gridanneal.inputs.scaffold.questions import Choice, Question

_COLUMN = 0
"""The axis of the value columns. Each key column is another."""
_QUANTITIES = {"load": "demand", "renewable": "renewable output"}
_Options = list[tuple[str, list[Series]]]
"""Along one axis: each name, with its series."""


def daily_energy(mean_mw: float) -> str:
    mwh = 24 * mean_mw
    return f"{mwh:,.0f} MWh a day" if abs(mwh) >= 100 else f"{mwh:.3g} MWh a day"


def choice_lines(family: Family, profiles: Profiles, table: str) -> list[Line | Question]:
    """The lines that are certain, and a question for each axis along which the series may be alternatives."""
    axes = _axes(family.series)
    doubts = {axis: doubt for axis in axes if (doubt := _doubt_along(axis, axes, family, profiles))}
    doubts = doubts or dict.fromkeys(axes or [len(profiles.key_headers)], str(family.doubt))
    asked = {_key(axis, profiles) for axis in doubts}
    asked |= {"quantiles", "members", "actuals"} if _COLUMN in doubts else set()
    certain = mapping_lines(named(family, family.series, profiles), profiles, table)
    lines: list[Line | Question] = [line for line in certain if line.key not in asked]
    quantity = _QUANTITIES.get(family.subject, f"{family.subject.replace('_', ' and ')} output")
    for axis, doubt in doubts.items():
        options, key = list(_along(axis, family.series).items()), _key(axis, profiles)
        if axis == _COLUMN:
            lines_for = partial(_column_lines, options, family, profiles, table, bool(unit_lines(family.series)))
        else:
            lines_for = partial(_where_lines, options, key)
        others = [other for other in doubts if other != axis]
        choices = [
            Choice(f"{name} ({daily_energy(_mean_mw(some, others, profiles))})", lines_for([at]))
            for at, (name, some) in enumerate(options)
        ]
        measured = {all(one.vintage == Vintage.ACTUAL for one in some) for _, some in options}
        combined = lines_for if len(measured) == 1 < len(choices) else None
        text = f"{doubt}. Which is the {quantity}{', or are they its parts' * bool(combined)}?"
        lines.append(Question(key, text, choices, combined, is_optional=True))
    return lines


def _key(axis: int, profiles: Profiles) -> str:
    """The key of the `[[input]]` that chooses along this axis."""
    return "series" if axis == _COLUMN else f"where.{profiles.key_headers[axis - 1]}"


def _position(series: Series) -> tuple[str, ...]:
    return series.central.header, *series.central.keys


def _along(axis: int, series: list[Series]) -> dict[str, list[Series]]:
    found: dict[str, list[Series]] = {}
    for one in series:
        found.setdefault(_position(one)[axis], []).append(one)
    return found


def _axes(series: list[Series]) -> list[int]:
    """Those along which the series differ. Of a code and its name, only the name."""
    by_groups: dict[tuple[tuple[Series, ...], ...], int] = {}
    for axis in sorted(range(len(_position(series[0]))), key=lambda axis: len("".join(_along(axis, series)))):
        by_groups[tuple(map(tuple, _along(axis, series).values()))] = axis
    return sorted(axis for groups, axis in by_groups.items() if len(groups) > 1)


def _doubt_along(axis: int, axes: list[int], family: Family, profiles: Profiles) -> str | None:
    """Compares the series that differ in this axis alone."""
    slices: dict[tuple[str, ...], list[Series]] = {}
    for one in family.series:
        slices.setdefault(tuple(_position(one)[other] for other in axes if other != axis), []).append(one)
    if len(slices) == 1:
        return family.doubt
    return next(filter(None, (doubt_among(some, profiles) for some in slices.values() if len(some) > 1)), None)


def _mean_mw(series: list[Series], open_axes: list[int], profiles: Profiles) -> float:
    """Added up, but with only the first choice of each other question."""
    first = _position(series[0])
    counted = [one for one in series if all(_position(one)[axis] == first[axis] for axis in open_axes)]
    return float(sum(profiles.mw[one.label].mean() for one in counted))


def _where_lines(options: _Options, key: str, taken: Sequence[int]) -> list[Line]:
    return [Line(key, one_or_list([options[at][0] for at in taken]))]


def _column_lines(
    options: _Options, family: Family, profiles: Profiles, table: str, has_one_unit: bool, taken: Sequence[int]
) -> list[Line]:
    chosen = named(family, [one for at in taken for one in options[at][1]], profiles)
    return [*([] if has_one_unit else unit_lines([series for _, series in chosen])), *value_lines(chosen, table)]
