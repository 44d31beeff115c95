"""Formats the summary that `check` prints: how each file was read, each series, and the fleet."""

import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from itertools import islice

import pandas as pd

from gridanneal.config.input_spec import PRICE_TABLES, TIMED_TABLES, UNITS, InputSpec
from gridanneal.errors import InputError
from gridanneal.inputs.site.calendar import HOUR, MINUTE, show_instant
from gridanneal.inputs.site.diagnostics.plausibility import capacity_mw, peak_net_load_mw
from gridanneal.inputs.site.diagnostics.profile import Profile
from gridanneal.inputs.site.findings import listed, show
from gridanneal.inputs.site.formats.dialect import DETECTED
from gridanneal.inputs.site.mapping.column_roles import ColumnRoles
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.mapping.folder import RawSite
from gridanneal.inputs.site.mapping.price_rows import CO2
from gridanneal.inputs.site.mapping.source import Batch, batches, picked_rows
from gridanneal.inputs.site.mapping.table import roles_of
from gridanneal.inputs.site.tables.prices import PriceTable
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.site import NO_UNITS, Site
from gridanneal.inputs.site.vocabulary import unit_in
from gridanneal.schemas.inputs import SITE_TABLES
from gridanneal.util.quantities import amount
from gridanneal.util.text import counted

_WIDTH = 80
_NAME_WIDTH = 18
_ROW = "{:<18} {:<11}{:>6} {:>7} {:>9} {:>10} {:>14}"
_DECIMALS = {".": "decimal points", ",": "decimal commas", None: "no sign of a decimal mark"}


def fact(name: str, text: str) -> list[str]:
    return _wrapped(text, f"{name:<13}", " " * 13)


def _wrapped(text: str, first: str = "", later: str = "  ") -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def file_lines(descriptions: Mapping[str, list[str]], shown: int | None) -> Iterator[str]:
    for file, lines in list(descriptions.items())[:shown]:
        yield from _wrapped(file, later="")
        yield from (part for line in lines for part in _wrapped(line, "  ", "    "))
    if shown and len(descriptions) > shown:
        yield f"and {len(descriptions) - shown:,} more (--verbose lists them)"


def series_lines(profiles: Mapping[str, Profile], zone: str, shown: int | None) -> Iterator[str]:
    """By table: its period, its largest series, and the sum of all."""
    yield _ROW.format("series", "form", "step", "steps", "peak MW", "mean MW", "MWh")
    for table, profile in profiles.items():
        facts = profile.by_series()
        period = facts["first"].min(), facts["end"].max()
        yield f"{table}: {_period(*period, zone)}"
        for name, row in facts.iloc[:shown].iterrows():
            yield from _series_rows(str(name), row)
            if (row["first"], row["end"]) != period:
                yield f"    only {_period(row['first'], row['end'], zone)}"
        if shown and len(facts) > shown:
            yield f"  and {len(facts) - shown:,} smaller ones (--verbose lists them)"
        if len(facts) > 1 and table != "actuals":
            total_mw, mwh = profile.total_mw(), facts["mwh"].sum()
            figures = _figures(total_mw.max(), (facts["mwh"] / facts["time"]).sum() * HOUR, mwh)
            yield _ROW.format(f"  all {len(facts):,}", "", "", f"{len(total_mw):,}", *figures)


def _period(first: int, end: int, zone: str) -> str:
    return f"{show_instant(first, zone)} to {show_instant(end, zone)}"


def _series_rows(name: str, row: pd.Series) -> Iterator[str]:
    label = f"  {name}"
    if len(label) > _NAME_WIDTH:
        yield from _wrapped(name, "  ", "    ")
        label = ""
    minutes = "-".join(dict.fromkeys(f"{row[end] / MINUTE:.0f}" for end in ("shortest", "longest")))
    figures = _figures(row["peak_mw"], row["mwh"] / row["time"] * HOUR, row["mwh"])
    yield _ROW.format(label, row["form"], f"{minutes}m", f"{row['steps']:,}", *figures)


def _figures(peak_mw: float, mean_mw: float, mwh: float) -> list[str]:
    """With two decimals where they fit, so that they can be compared with the source."""
    return [_fitted(value, width) for value, width in ((peak_mw, 9), (mean_mw, 10), (mwh, 14))]


def _fitted(value: float, width: int) -> str:
    forms = (",.2f", ",.0f") if value == 0 or abs(value) >= 0.1 else ()
    return next((text for form in forms if len(text := format(value, form)) <= width), f"{value:.3g}")


def fleet_lines(site: Site, demand: Profile, renewables: Profile) -> Iterator[str]:
    if len(site.units) and NO_UNITS not in site.units["unit"].to_numpy():
        costs = site.units["cost_per_mwh"].dropna()
        priced = f", at {costs.min():,.2f} to {costs.max():,.2f} per MWh" if len(costs) else ""
        priced += " before prices" * bool(priced and site.prices.names)
        yield from fact("units", f"{len(site.units):,}, with {_mw(site.units['max_mw'].sum())} in all{priced}")
    if len(stores := site.storage):
        size = f"{_mw(stores['power_mw'].sum())}, {amount(stores['energy_mwh'].sum())} MWh"
        yield from fact("storage", f"{listed(stores['unit'])}: {size}")
    extras = {"availability": site.availability, "cost_curves": site.cost_curves, "start_costs": site.start_costs}
    for name, rows in extras.items():
        if len(rows):
            of_lines = site.network is not None and name == "availability"
            yield from fact(name, f"for {rows['unit'].nunique():,} of the units{' and lines' * of_lines}")
    if demand and (capacity := capacity_mw(site)):
        peak_mw = demand.total_mw().max()
        text = f"{_mw(peak_mw)}, or {peak_mw / capacity:,.0%} of the fleet's {_mw(capacity)}"
        if renewables:
            net_mw = peak_net_load_mw(demand, renewables)
            text += f"; less renewables {_mw(net_mw)}, or {net_mw / capacity:,.0%}"
        yield from fact("peak demand", text)


def price_lines(site: Site, shown: int | None) -> Iterator[str]:
    """Each name's range of prices, as they were converted, and the times of its first and last row."""
    for title, key in PRICE_TABLES.items():
        table: PriceTable = getattr(site, title)
        for number, (name, rows) in enumerate(islice(table.frame[~table.faulty].groupby(key), shown)):
            text = f"{name}: {_span(rows['price'], ',.2f')} per {'tonne' if (key, name) == ('name', CO2) else 'MWh'}"
            if "buy_mw" in rows:
                text += f", buying up to {_mw(rows['buy_mw'].max())} and selling {_mw(rows['sell_mw'].max())}"
                text += ", firm" * bool(rows["firm"].any())
            times = _span(rows["time"], "%Y-%m-%d %H:%M")
            yield from fact("" if number else title, f"{text}; {counted(len(rows), 'row')}, {times}")
        if shown and len(table.names) > shown:
            yield from fact("", f"and {len(table.names) - shown:,} more (--verbose lists them)")


def _span(values: pd.Series, style: str) -> str:
    return " to ".join(dict.fromkeys(format(end, style) for end in (values.min(), values.max())))


def _mw(mw: float) -> str:
    return f"{mw:,.0f} MW" if abs(mw) >= 100 else f"{mw:.3g} MW"


def describe_files(raw_site: RawSite, site: Site) -> dict[str, list[str]]:
    """How each file was read: lines by file, or by batch of files with the same columns."""
    lines: dict[str, list[str]] = {}
    for table, sources in raw_site.sources.items():
        known = list(SITE_TABLES[table].to_schema().columns)
        for source in sources:
            for batch in batches(source, known):
                of_file = lines.setdefault(batch.columns.file, [_dialect(batch, source.spec)])
                with suppress(InputError):  # Told among the errors.
                    columns = picked_rows(batch, source.spec).columns
                    roles = roles_of(columns, source.spec, known)
                    if table in TIMED_TABLES and len(of_file) == 1:
                        of_file.append(_times(batch, columns, roles, getattr(site, table), site.settings.timezone))
                    of_file.append(f"{table}: {_roles(columns, roles, source.spec)}")
    return {file: list(dict.fromkeys(of_file)) for file, of_file in lines.items()}


def _dialect(batch: Batch, spec: InputSpec) -> str:
    rows, columns = batch.columns.cells.shape
    facts = [counted(rows, "row"), f"{columns:,} columns"]
    if not batch.first.file.lower().endswith((".parquet", ".xlsx")):
        facts.append(_DECIMALS[batch.first.decimal])
    if rows and (first_row := batch.places["row"].iloc[0]) > 2:
        facts.append(f"data from row {first_row}")
    unshown = ("decimal", "over_time")
    given = {key: getattr(spec, key) for key in (*asdict(DETECTED), "date_order", "timezone") if key not in unshown}
    return ", ".join([*facts, *(f"{key} {value!r}" for key, value in given.items() if value is not None)])


def _times(batch: Batch, columns: Columns, roles: ColumnRoles, table: SeriesTable | PriceTable, zone: str) -> str:
    """One row's cell beside what came of it, which shows the zone, the date order and the end that it marks."""
    positions = [roles.positions["time"], *([] if roles.clock is None else [roles.clock])]
    text = f"time: {' and '.join(columns.names(positions))}"
    own = (table.frame["file"] == batch.first.file).to_numpy().nonzero()[0]
    if len(own) and max(positions) < batch.first.cells.shape[1]:
        cells = batch.first.cells.loc[table.frame["row"].iloc[own[0]]].iloc[positions]
        text += f'; "{" ".join(map(show, cells))}" is the step from {show_instant(table.at[own[0]], zone)}'
    return text


def _roles(columns: Columns, roles: ColumnRoles, spec: InputSpec) -> str:
    headers = {name: columns.headers[at] for name, at in roles.positions.items() if name != "time"}
    renamed = [f"{name} from {header}" for name, header in headers.items() if header != name]
    if not roles.values:
        return listed(renamed) or "columns by their names"
    used = dict.fromkeys(position for values in roles.values for position in values.positions)
    units = dict.fromkeys(_unit(columns.headers[position], spec) for position in used)
    unit = " and ".join(units) if roles.unit is None else f"the unit in {columns.headers[roles.unit]}"
    picks = [f"; rows where {name} is {listed(values)}" for name, values in spec.where.items()]
    measure = "" if spec.table in PRICE_TABLES else f"; in {unit}"
    return f"{listed([*_value_roles(columns, roles), *renamed])}{measure}{''.join(picks)}"


def _value_roles(columns: Columns, roles: ColumnRoles) -> Iterator[str]:
    for values in roles.values:
        level = "".join(f" {form} {value}" for form, value in values.level.items())
        yield f"{values.series or 'values'}{level} from {' + '.join(columns.names(values.positions))}"


def _unit(header: str, spec: InputSpec) -> str:
    stated = unit_in(header) or "mw"
    unit = spec.unit or UNITS.get(stated, stated)
    return f"{unit} per step" if unit.endswith("h") else unit
