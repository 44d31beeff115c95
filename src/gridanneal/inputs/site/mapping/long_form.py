"""Converts a time series table, long or wide and in any unit, to rows of `time, series, mw`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridanneal.config.input_spec import UNITS
from gridanneal.inputs.site import size_limits, vocabulary
from gridanneal.inputs.site.calendar import HOUR, instants, wall_clock
from gridanneal.inputs.site.findings import header_column
from gridanneal.inputs.site.formats.cells import as_text, number_problems, read_numbers
from gridanneal.inputs.site.mapping.coerce import BatchParser, TypedRows
from gridanneal.inputs.site.mapping.column_roles import ColumnRoles, ValueColumns, refuse_non_additive
from gridanneal.inputs.site.mapping.keys import check_listed_keys, key_names, parts_added
from gridanneal.inputs.site.mapping.source import is_any_of
from gridanneal.inputs.site.mapping.totals import totals_among
from gridanneal.inputs.site.timestamps.time_column import Times

_KINDS = {"series": "text", "issued_at": "time", "quantile": "number", "probability": "number", "member": "text"}
_NO_STEP = "is energy, but the length of its step is not known", "Give at least two steps, or the values in MW"
_STEPS_THAT_SHOW_A_PATTERN = 12


@dataclass(frozen=True)
class ColumnResolution:
    """A coarser step that one column of a wide table keeps, such as hours among rows of quarter-hours."""

    length: int
    phase: int
    """Where its rows begin, past a multiple of `length`."""

    def between(self, times: Times) -> pd.Series:
        """The rows that are empty by design, and so no gaps."""
        return times.utc.notna() & (instants(times.utc) % self.length != self.phase)

    def starts(self, times: Times, zone: str) -> pd.Series:
        """Where rows give their ends, an hour's value stands in the row that ends with that hour."""
        rows = times.is_end & times.utc.notna() & times.step_h.notna()
        ends = instants(times.utc[rows]) + (times.step_h[rows].to_numpy() * HOUR).round().astype(np.int64)
        own = pd.Series((ends - self.length).view("datetime64[us]"), rows.index[rows]).dt.tz_localize("UTC")
        own = own[wall_clock(ends, zone) % self.length == 0]
        return own.reindex(rows.index).fillna(times.utc)


def long_form(parser: BatchParser, roles: ColumnRoles) -> Iterator[TypedRows]:
    """One part for each series and level, each indexed as the batch is. Raises InputError."""
    columns, spec = parser.batch.columns, parser.spec
    size_limits.check_limit(len(columns.cells) * len(roles.values), size_limits.MAX_ROWS, "values", columns.file)
    shared = parser.typed({name: p for name, p in roles.positions.items() if name != "time"}, _KINDS)
    level_name = "quantile" in roles.positions and vocabulary.key(columns.headers[roles.positions["quantile"]])
    if level_name == "percentile" and shared.frame["quantile"].max() > 1:
        shared.frame["quantile"] /= 100
    if roles.keys:
        shared.frame["series"] = key_names(columns.cells.iloc[:, roles.keys])
    has_parts = bool(roles.keys) and spec.names_columns
    check_listed_keys(columns, spec, parser.findings, are_added=has_parts)
    positions = dict.fromkeys(position for values in roles.values for position in values.positions)
    units = {position: _unit(parser, roles, position) for position in positions}
    read = {p: read_numbers(columns[p], parser.batch.first.decimal, _measured_as(units[p])) for p in positions}
    numbers = pd.DataFrame({position: values for position, (values, _) in read.items()})
    times = parser.add_steps(shared, roles.positions["time"], roles.clock, numbers)
    for name, position in roles.positions.items():
        shared.name_header(name, columns.headers[position])
    is_wide = len(roles.values) > 1
    steps = {p: column_resolution(times, numbers[p].isna() & ~read[p][1]) if is_wide else None for p in positions}
    mw = {p: _in_mw(numbers[p], units[p], times, steps[p]) for p in positions}
    mw = {position: values * spec.scale["mw"] for position, values in mw.items()} if spec.scale else mw
    wanted = ~times.void & _wanted_series(parser, roles, shared)
    for values in _without_totals(parser, roles, mw):
        part = TypedRows(shared.frame.assign(**values.level), list(shared.faults))
        if values.series is not None and not has_parts:
            part.frame["series"] = values.series
        part.frame["mw"] = sum((mw[position] for position in values.positions[1:]), mw[values.positions[0]])
        _name_value_headers(part, parser, values, mw)
        for position in values.positions:
            problems = number_problems(columns[position], read[position][1], parser.batch.first.decimal)
            problems.append((numbers[position].notna() & mw[position].isna() & part.frame["time"].notna(), *_NO_STEP))
            part.note(columns[position], problems, "mw")
        blank = part.frame["mw"].isna() & ~np.any([read[position][1] for position in values.positions], axis=0)
        keep = wanted
        if (step := steps[values.positions[0]]) and all(steps[p] == step for p in values.positions):
            keep = keep & ~step.between(times)
            part.frame["time"] = step.starts(times, parser.zone)
        if spec.table == "actuals" and set(roles.positions) - {"time", "series"}:  # Repeated in each issue.
            keep = keep & ~blank & ~part.frame.duplicated(["file", "time", "series", "mw"])
        part.frame = part.frame if keep.all() else part.frame[keep]
        if has_parts:
            part.frame = parts_added(part.frame, spec, columns.file, parser.findings).assign(series=values.series)
        yield part


def column_resolution(times: Times, blank: pd.Series) -> ColumnResolution | None:
    """None for a column that keeps to the table's rows, whatever gaps it has."""
    if not blank.any():
        return None
    given = np.unique(instants(times.utc[~blank].dropna()))
    length = int(np.gcd.reduce(np.diff(given))) if len(given) >= _STEPS_THAT_SHOW_A_PATTERN else 0
    if not 0 < length <= HOUR:
        return None
    step = ColumnResolution(length, int(given[0] % length))
    return step if step.between(times).any() else None


def _wanted_series(parser: BatchParser, roles: ColumnRoles, shared: TypedRows) -> pd.Series:
    if "series" not in shared.frame:
        return pd.Series(True, shared.frame.index)
    columns, spec, names = parser.batch.columns, parser.spec, shared.frame["series"]
    wanted = ~is_any_of(names, spec.ignore or ())
    if spec.names_columns or (roles.guessed and spec.table != "actuals"):
        header = columns.headers[roles.keys[0] if roles.keys else roles.positions["series"]]
        found = list(names[wanted].dropna().unique())
        # Zone 1 and zone 2 are parts, and run 1 and run 2 are not.
        found = [f"{header} {name}" if spec.names_columns and name.isdecimal() else name for name in found]
        remedy = f'Pick the rows that count in an [[input]], with where = {{ "{header}" = "..." }}'
        refuse_non_additive(columns, spec, found, remedy)
    return wanted


def _without_totals(parser: BatchParser, roles: ColumnRoles, mw: dict[int, pd.Series]) -> Iterator[ValueColumns]:
    """Drops totals from each list of summed columns. Totals that are series of their own are left to `drop_totals`."""
    columns, spec = parser.batch.columns, parser.spec
    for values in roles.values:
        if len(values.positions) > 1 and not spec.separate:
            by_header = pd.DataFrame({columns.headers[position]: mw[position] for position in values.positions})
            totals = totals_among(by_header, columns.file, parser.findings)
            values = replace(values, positions=tuple(p for p in values.positions if columns.headers[p] not in totals))
        if spec.names_columns or not is_any_of(pd.Series([values.series]), spec.ignore or ()).any():
            yield values


def _name_value_headers(part: TypedRows, parser: BatchParser, values: ValueColumns, mw: dict[int, pd.Series]) -> None:
    headers = parser.batch.columns.headers
    part.name_header("mw", " + ".join(headers[position] for position in values.positions))
    for position in values.positions[::-1] if len(values.positions) > 1 else ():
        part.frame.loc[~(mw[position] >= 0), header_column("mw")] = headers[position]


def _unit(parser: BatchParser, roles: ColumnRoles, position: int) -> str | pd.Series:
    """The unit of a value column in lower case: one for the column, or one a row."""
    columns, given = parser.batch.columns, parser.spec.unit
    header = columns.headers[position]
    # A bare mw is only our name for the column.
    stated = None if header.lower() == "mw" else vocabulary.unit_in(header)
    if given and stated and stated != given.lower():
        message = f'its name gives another unit than unit = "{given}"'
        raise columns.refusal(message, "Remove unit from the [[input]], or correct it", header)
    if not (given or parser.spec.scale) and vocabulary.has_multiple_of_unit(header):
        remedy = "If the values are in a multiple of a unit, set unit, and scale = { mw = ... }, in its [[input]]"
        parser.findings.warnings.append(f"{columns.file}: the unit in {header} is not understood. {remedy}")
    unit = stated or (given and given.lower())
    if roles.unit is None:
        return unit or "mw"
    written = as_text(columns[roles.unit])
    by_cell = {cell: vocabulary.unit_in(f"[{cell}]") for cell in written.dropna().unique()}
    if odd := [cell for cell, found in by_cell.items() if not found or (unit and found != unit)]:
        wanted = "the unit that is given for the values" if unit else " or ".join(UNITS.values())
        message = f"'{odd[0]}' is not {wanted}"
        raise columns.refusal(message, "Pick rows with where, or correct the unit", columns.headers[roles.unit])
    return written.map(by_cell).fillna(unit or next(iter(by_cell.values())))


def _measured_as(unit: str | pd.Series) -> str:
    """Lets "12 MW" pass only where the column is in MW."""
    return "mw" if isinstance(unit, str) and unit == "mw" else ""


def _in_mw(numbers: pd.Series, unit: str | pd.Series, times: Times, step: ColumnResolution | None) -> pd.Series:
    if not isinstance(unit, str):
        return pd.concat(_in_mw(numbers, one, times, step)[unit == one] for one in unit.unique()).sort_index()
    mw = vocabulary.in_mega(numbers, unit)
    if not unit.endswith("h"):
        return mw
    return mw / (step.length / HOUR if step else times.step_h)
