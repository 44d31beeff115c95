"""Looks at one file, and proposes the `[[input]]` entries that read it."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from gridanneal.config.input_spec import FORECAST_TABLES, InputSpec
from gridanneal.errors import InputError
from gridanneal.inputs.scaffold.columns import ColumnChoice, Series, choose_columns
from gridanneal.inputs.scaffold.entry import Entry, Line, Value, guess, one_or_list, to_do
from gridanneal.inputs.scaffold.fleet import units_lines
from gridanneal.inputs.scaffold.keywords import Vintage, header_meaning, plain
from gridanneal.inputs.scaffold.timezone_guess import TimeColumns, find_time_columns
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.formats.cells import as_text, read_numbers
from gridanneal.inputs.site.formats.raw_table import raw_from_bytes
from gridanneal.inputs.site.mapping.folder import TABLE_NAMES
from gridanneal.inputs.site.mapping.source import InputSource, batches
from gridanneal.inputs.site.size_limits import read_within_limit

_LONG_COLUMNS = ("quantile", "probability", "member")
_ABOVE_ANY_GRID_MW = 2e6
_MW_IN = {"k": 1e-3, "M": 1.0, "G": 1e3}


@dataclass
class InspectedFile:
    """What was found in one file: its times, its series, or why it cannot be used."""

    file: str
    """As gridanneal.toml names it."""
    entries: list[Entry] = field(default_factory=list)
    """Those that do not depend on other files."""
    problem: str | None = None
    times: TimeColumns | None = None
    choice: ColumnChoice = field(default_factory=ColumnChoice)
    peaks: dict[str, float] = field(default_factory=dict)
    """By column, in its own unit."""
    long: dict[str, str] | None = None
    """A long table's headers for `series` and `mw`. Its series then stand in for columns."""
    to_dos: list[Line] = field(default_factory=list)

    def unit(self, series: Series) -> str:
        return series.unit or ("kW" if self.peaks[series.central] > _ABOVE_ANY_GRID_MW else "MW")

    def peak_mw(self, series: Series) -> float:
        unit, step_h = self.unit(series), self.times.step_h if self.times else 1.0
        return self.peaks[series.central] * _MW_IN[unit[0]] / (step_h if unit.endswith("h") else 1)

    def series_entries(self, zone: str, forecast_names: set[str]) -> list[Entry]:
        """An entry for each table and unit. Measured values are actuals if some file forecasts them."""
        groups: dict[tuple[str, str], list[Series]] = {}
        for series in () if self.entries else self.choice.series:
            is_actual = series.vintage == Vintage.ACTUAL and series.name in forecast_names
            groups.setdefault(("actuals" if is_actual else series.table, self.unit(series)), []).append(series)
        entries = [self._entry(table, unit, series, zone) for (table, unit), series in groups.items()]
        if entries:
            reasons = self.choice.left_out.items()
            entries[0].lines += [guess(None, "", f"left out ({why}): {listed(names)}") for why, names in reasons]
        return entries

    def _entry(self, table: str, unit: str, series: list[Series], zone: str) -> Entry:
        assert self.times is not None
        lines = [line for line in self.times.lines if line.key != "issued_at" or table in FORECAST_TABLES]
        lines += self.times.zone_lines(zone)
        told = all(one.unit for one in series)
        lines.append(Line("unit", unit) if told else guess("unit", unit, f"the values are in {unit}; no header says"))
        what = f"{table} is {listed(one.central for one in series)}, {self.choice.basis}"
        if table != "actuals" and any(one.vintage == Vintage.ACTUAL for one in series):
            what += ". These are measured values: they stand in for a forecast"
        lines += [guess(None, "", what), *(self._long_lines(series) if self.long else _wide_lines(series))]
        return Entry(table, [self.file], lines + self.to_dos)

    def _long_lines(self, series: list[Series]) -> list[Line]:
        assert self.long is not None
        renames = {name: header for name, header in self.long.items() if plain(header) != name}
        lines = [Line("columns", renames)] if renames else []
        if "series" in self.long and len(series) < len(self.peaks):
            lines.append(Line("where", {self.long["series"]: [one.central for one in series]}))
        return lines


def _wide_lines(series: list[Series]) -> list[Line]:
    mappings: dict[str, dict[str, Value]] = {
        "series": {one.name: one.central for one in series if not one.quantiles and not one.members},
        "quantiles": {one.name: one.quantiles for one in series if one.quantiles},
        "members": {one.name: one_or_list(one.members) for one in series if one.members},
    }
    lines = [Line(key, mapping) for key, mapping in mappings.items() if mapping]
    if actuals := {one.name: one.actual for one in series if one.actual}:
        lines.append(guess("actuals", actuals, f"what really happened is {listed(actuals.values())}"))
    return lines


def inspect_file(path: Path, file: str) -> InspectedFile:
    inspected = InspectedFile(file)
    try:
        raw = raw_from_bytes(read_within_limit(path, file), file)
    except InputError as error:
        inspected.problem = str(error.findings[0]).removeprefix(f"{file}: ")
        return inspected
    # A batch has the columns that folders such as series=wind stand for.
    cells = next(batches(InputSource(InputSpec(table="demand"), [raw]), ())).columns.cells.rename(columns=str)
    cells = cells.loc[:, ~cells.columns.duplicated()]
    name = path.name.partition(".")[0].lower()
    if name in TABLE_NAMES and name not in (*FORECAST_TABLES, "actuals", "units"):
        inspected.entries.append(Entry(name, [file]))
    elif (lines := units_lines(cells)) is not None:
        inspected.entries.append(Entry("units", [file], lines))
    elif times := find_time_columns(cells):
        inspected.times = times
        _inspect_series(inspected, times, cells, raw.decimal, path.name.partition(".")[0])
        if name in TABLE_NAMES and {"time", "series", "mw"} <= set(map(plain, cells.columns)):  # Needs no guessing.
            inspected.entries.append(Entry(name, [file], [line for line in times.lines if line.key == "date_order"]))
            inspected.problem = None
    else:
        inspected.problem = f"it has neither times nor the columns of a units table, but {listed(cells)}"
    return inspected


def _inspect_series(
    inspected: InspectedFile, times: TimeColumns, cells: pd.DataFrame, decimal: str | None, file_words: str
) -> None:
    others = [header for header in cells.columns if header not in times.columns]
    numbers = pd.DataFrame({h: values for h in others if (values := _numbers(cells[h], decimal)) is not None})
    timestamps = cells[[*times.time, *filter(None, [times.issued_at])]].astype("str")
    labels = [header for header in others if header not in numbers or plain(header) == "series"]
    label = _label(cells[labels], timestamps)
    forms = [header for header in others if plain(header) in _LONG_COLUMNS]
    power = [h for h in numbers.columns if h not in (label, *forms) and not header_meaning(h).unusable]
    if (label or forms) and (value := next((h for h in power if plain(h) == "mw" or len(power) == 1), None)):
        if label:
            inspected.long = {"series": label, "mw": value}
            rows = timestamps.groupby(list(timestamps), dropna=False).ngroup()
            numbers = numbers[value].groupby([rows, as_text(cells[label])]).mean().unstack()
            file_words += f" {value}"
        else:
            inspected.long, numbers = {"mw": value}, numbers[[value]]
    elif label:
        names = as_text(cells[label]).dropna().unique()
        what = f"each time has a row for every {label}: name those to add up, of {listed(names)}"
        inspected.to_dos.append(to_do("where", {label: [names[0]]}, what))
    inspected.peaks = {str(header): float(peak) for header, peak in numbers.max().items()}
    inspected.choice = choose_columns(numbers, file_words, is_long=bool(inspected.long))
    if not inspected.choice.series:
        reasons = "; ".join(f"{listed(names)}: {why}" for why, names in inspected.choice.left_out.items())
        inspected.problem = f"no column of numbers looks like demand or renewables ({reasons or 'there are none'})"


def _numbers(cells: pd.Series, decimal: str | None) -> pd.Series | None:
    """None for a column of text. Where the decimal mark is open, `check` will ask; any serves to tell the shape."""
    values, unreadable = read_numbers(cells, decimal or ".")
    return values.where(values.abs() < 1e15) if unreadable.sum() <= values.count() else None


def _label(texts: pd.DataFrame, timestamps: pd.DataFrame) -> str | None:
    """The column that tells apart the rows of one time."""
    named = [header for header in texts.columns if plain(header) == "series"]
    if named or timestamps.duplicated().mean() < 0.3:
        return next(iter(named), None)
    varied = [header for header in texts.columns if as_text(texts[header]).nunique() > 1]
    repeats = {header: int(timestamps.assign(_=as_text(texts[header])).duplicated().sum()) for header in varied}
    return min(repeats, key=repeats.__getitem__, default=None)
