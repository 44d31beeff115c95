"""Looks at files, and proposes the `[[input]]` entries that read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from gridanneal.config.input_spec import FORECAST_TABLES, NETWORK_TABLES, PRICE_TABLES, InputSpec
from gridanneal.errors import InputError
from gridanneal.inputs.scaffold.entry import Entry
from gridanneal.inputs.scaffold.forecasts.choices import choice_lines
from gridanneal.inputs.scaffold.forecasts.families import Family, find_families
from gridanneal.inputs.scaffold.forecasts.mappings import mapping_lines, named
from gridanneal.inputs.scaffold.forecasts.profiles import Profiles, find_profiles
from gridanneal.inputs.scaffold.forecasts.readability import ambiguous_number, decimal_question, unit_question
from gridanneal.inputs.scaffold.forecasts.series import BY_FILE_NAME, Series, find_series, table_of
from gridanneal.inputs.scaffold.forecasts.time_columns import TimeColumns, find_time_columns
from gridanneal.inputs.scaffold.keywords import HeaderMeaning, file_meaning, plain
from gridanneal.inputs.scaffold.lines import Line, guess
from gridanneal.inputs.scaffold.network import network_entry
from gridanneal.inputs.scaffold.plants.mapping import units_lines
from gridanneal.inputs.scaffold.prices import PRICES_BY_HAND, holds_prices, own_price_table
from gridanneal.inputs.scaffold.questions import Question
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.formats.dialect import IN_THAT_UNIT
from gridanneal.inputs.site.formats.raw_table import raw_from_bytes, table_suffix
from gridanneal.inputs.site.mapping.folder import TABLE_NAMES
from gridanneal.inputs.site.mapping.source import InputSource, batches
from gridanneal.inputs.site.size_limits import read_within_limit


@dataclass(eq=False)
class Inspection:
    """What was found in files that are read alike: their times and series, or why they cannot be used."""

    files: list[str]
    """As gridanneal.toml names them."""
    name: HeaderMeaning
    """What the files' names say."""
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    decimal: str | None = "."
    unit_remark: str | None = None
    """What a title says of a unit."""
    entries: list[Entry] = field(default_factory=list)
    """Those that do not depend on other files."""
    problem: str | None = None
    times: TimeColumns | None = None
    profiles: Profiles = field(default_factory=lambda: Profiles(pd.DataFrame(), [], []))
    families: list[Family] = field(default_factory=list)

    def series_entries(self, tables: Mapping[Family, str], zone: str) -> list[tuple[Entry, list[Family]]]:
        """The entries for those of its families that have a table. One that is in doubt has an entry of its own."""
        families = [family for family in self.families if family in tables]
        plain_ones: dict[tuple[object, ...], list[tuple[Family, str, Series]]] = {}
        for family in (family for family in families if not family.doubt):
            for name, series in named(family, family.series, self.profiles):
                # Keys that are added up must be the same for all of an input's columns.
                own = name if self.profiles.key_headers and not self.profiles.named_by_keys else None
                alone = family if family.rivals else None
                plain_ones.setdefault((tables[family], series.central.unit, own, alone), []).append(
                    (family, name, series)
                )
        entries = []
        for (table, *_), group in plain_ones.items():
            lines = mapping_lines([(name, series) for _, name, series in group], self.profiles, str(table))
            what = f"{table} is {listed(series.label for *_, series in group)}, {group[0][2].basis}"
            if table != "actuals" and any(family.is_measured for family, *_ in group):
                what += ". These are measured values: they stand in for a forecast"
            own_families = list(dict.fromkeys(family for family, *_ in group))
            entries.append((self._entry(str(table), zone, own_families, [guess(None, "", what), *lines]), own_families))
        for family in (family for family in families if family.doubt):
            asked = choice_lines(family, self.profiles, tables[family])
            entries.append((self._entry(tables[family], zone, [family], asked), [family]))
        for entry, _ in entries[:1]:
            reasons = self.profiles.left_out.items()
            entry.lines += [guess(None, "", f"left out ({why}): {listed(names)}") for why, names in reasons]
        return entries

    def _entry(self, table: str, zone: str, families: list[Family], mapping: list[Line | Question]) -> Entry:
        assert self.times is not None
        lines = [line for line in self.times.lines if line.key != "issued_at" or table in FORECAST_TABLES]
        lines += self.times.zone_lines(zone)
        headers = list(dict.fromkeys(series.central.header for family in families for series in family.series))
        if self.decimal is None and (cell := ambiguous_number(self.cells[headers])):
            lines.append(decimal_question(cell))
        if unit := unit_question(self.profiles, headers, self.unit_remark):
            mapping = [unit, *(line for line in mapping if line.key != "unit")]
        return Entry(table, list(self.files), [*lines, *mapping])


def inspect_files(paths: Mapping[str, Path], site_zone: str | None) -> list[Inspection]:
    """`paths` are by their names in gridanneal.toml. Downloads of one table for several days are judged together."""
    inspections, alike = [], dict[tuple[object, ...], list[Inspection]]()
    for file, path in paths.items():
        one = _opened(path, file, site_zone)
        if one.entries or one.problem:
            inspections.append(one)
        else:
            kind = one.name.subject, one.name.vintage, one.name.unusable, one.decimal or "."
            alike.setdefault((*kind, *one.cells.columns), []).append(one)
    for group in alike.values():
        inspections += [_with_series(one, site_zone) for one in _joined(group, site_zone)]
    order = {file: place for place, file in enumerate(paths)}
    return sorted(inspections, key=lambda one: order[one.files[0]])


def _opened(path: Path, file: str, site_zone: str | None) -> Inspection:
    one = Inspection([file], file_meaning(path.name[: len(path.name) - len(table_suffix(path.name) or "")]))
    try:
        raw = raw_from_bytes(read_within_limit(path, file), file)
        # A batch has a row for each time, and the columns that folders such as series=wind stand for.
        cells = next(batches(InputSource(InputSpec(table="demand"), [raw]), ())).columns.cells.rename(columns=str)
    except InputError as error:
        one.problem = str(error.findings[0]).removeprefix(f"{file}: ")
        return one
    one.cells, one.decimal = cells.loc[:, ~cells.columns.duplicated()], raw.decimal
    remarks = (text.partition(f"; {IN_THAT_UNIT}")[0] for text in raw.warnings if IN_THAT_UNIT in text)
    one.unit_remark = next((remark.removeprefix(f"{file}: ") for remark in remarks), None)
    table = path.name.partition(".")[0].lower()
    is_named = table in TABLE_NAMES and table not in NETWORK_TABLES  # Those names may mean something else.
    if is_named and table not in (*FORECAST_TABLES, "actuals", "units", *PRICE_TABLES):
        one.entries.append(Entry(table, [file]))
    elif not is_named and (entry := network_entry(one.cells, file)):
        one.entries.append(entry)
    elif priced := own_price_table(one.cells, table):
        times = find_time_columns(one.cells, site_zone) if len(one.cells) else None
        one.entries.append(
            Entry(priced, [file], [line for line in times.lines if line.key == "date_order"] if times else [])
        )
    elif (lines := units_lines(one.cells, one.decimal)) is not None:
        one.entries.append(Entry("units", [file], list(lines)))
    elif is_named and {"time", "series", "mw"} <= set(map(plain, one.cells.columns)):  # Needs no guessing.
        times = _with_series(one, site_zone).times
        asked = [line for line in times.lines if line.key == "date_order"] if times else []
        one.entries, one.problem = [Entry(table, [file], asked)], None
    elif holds_prices(one.cells, table):
        one.problem = PRICES_BY_HAND
    return one


def _joined(group: list[Inspection], site_zone: str | None) -> list[Inspection]:
    """One for all, unless files with different names give different values for the same times."""

    def join(some: list[Inspection]) -> Inspection:
        if len(some) == 1:
            return some[0]
        cells = pd.concat([one.cells for one in some], ignore_index=True)
        name = some[0].name if len({one.name.rest for one in some}) == 1 else replace(some[0].name, rest=(), place="")
        return replace(some[0], files=[one.files[0] for one in some], name=name, cells=cells.drop_duplicates())

    by_name: dict[tuple[str, ...], list[Inspection]] = {}
    for one in group:
        by_name.setdefault(one.name.rest, []).append(one)
    whole = join(group)
    if len(by_name) == 1 or not (times := find_time_columns(whole.cells, site_zone)):
        return [whole]
    each, steps = [join(some) for some in by_name.values()], [*times.time, *filter(None, [times.issued_at])]
    shared = pd.concat([one.cells for one in each], keys=range(len(each))).drop_duplicates()[steps]
    shared = shared.reset_index(level=0).drop_duplicates()
    return each if shared.duplicated(steps).mean() > 0.2 else [whole]


def _with_constant_words(name: HeaderMeaning, cells: pd.DataFrame) -> HeaderMeaning:
    """A column that says "Wind forecast" in every row tells the subject as a file's name does."""
    if name.subject:
        return name
    constant = (str(column.iloc[0]) for _, column in cells.items() if column.nunique() == 1)
    subjects = {meaning.subject for meaning in map(file_meaning, constant) if meaning.subject and not meaning.unusable}
    return replace(name, subject=subjects.pop()) if len(subjects) == 1 else name


def _with_series(one: Inspection, site_zone: str | None) -> Inspection:
    one.times = find_time_columns(one.cells, site_zone) if len(one.cells) else None
    if one.times is None:
        lacks = "neither times nor the columns of a units table, but" if len(one.cells) else "no rows below"
        one.problem = f"it has {lacks} {listed(one.cells)}"
        return one
    one.name = _with_constant_words(one.name, one.cells)
    # While the mark is open, 1.200 is taken for 1200.
    decimal = one.decimal or ("," if "." in (ambiguous_number(one.cells) or "") else ".")
    one.profiles = find_profiles(one.cells, one.times, decimal, one.name)
    one.families = find_families(find_series(one.profiles, one.name), one.profiles)
    for family in one.families:
        # wind_north.csv and wind_south.csv are two series, whose actuals may come in files of their own.
        if table_of(family.subject) != "demand" and family.series[0].basis == BY_FILE_NAME:
            family.suffix = one.name.rest
    if not one.families:
        reasons = "; ".join(f"{listed(names)}: {why}" for why, names in one.profiles.left_out.items())
        one.problem = f"no column of numbers looks like demand or renewables ({reasons or 'there are none'})"
    return one
