"""Puts into words how each file was read."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict

from gridanneal.config.input_spec import SERIES_TABLES, UNITS, InputSpec
from gridanneal.errors import InputError
from gridanneal.inputs.site.calendar import show_instant
from gridanneal.inputs.site.findings import listed, show
from gridanneal.inputs.site.formats.dialect import DETECTED
from gridanneal.inputs.site.mapping.column_roles import Layout, find_layout
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.mapping.folder import Source
from gridanneal.inputs.site.mapping.source import Batch, batches, picked_rows
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.site import Site
from gridanneal.inputs.site.vocabulary import unit_in
from gridanneal.schemas.inputs import SITE_TABLES

_DECIMALS = {".": "decimal points", ",": "decimal commas", None: "no sign of a decimal mark"}


def readings(source: Source, site: Site) -> dict[str, list[str]]:
    """Lines by file, or by run of files with the same columns."""
    lines: dict[str, list[str]] = {}
    for table, feeds in source.feeds.items():
        known = list(SITE_TABLES[table].to_schema().columns)
        for feed in feeds:
            for batch in batches(feed, known):
                of_file = lines.setdefault(batch.columns.file, [_dialect(batch, feed.spec)])
                with suppress(InputError):  # Told among the errors.
                    columns = picked_rows(batch, feed.spec).columns
                    layout = find_layout(columns, feed.spec, known)
                    if table in SERIES_TABLES and len(of_file) == 1:
                        of_file.append(_times(batch, columns, layout, getattr(site, table), site.settings.timezone))
                    of_file.append(f"{table}: {_roles(columns, layout, feed.spec)}")
    return {file: list(dict.fromkeys(of_file)) for file, of_file in lines.items()}


def _dialect(batch: Batch, spec: InputSpec) -> str:
    rows, columns = batch.columns.cells.shape
    facts = [f"{rows:,} row{'s' * (rows != 1)}", f"{columns:,} columns"]
    if not batch.first.file.lower().endswith((".parquet", ".xlsx")):
        facts.append(_DECIMALS[batch.first.decimal])
    if rows and (first_row := batch.places["row"].iloc[0]) > 2:
        facts.append(f"data from row {first_row}")
    given = {key: getattr(spec, key) for key in (*asdict(DETECTED), "date_order", "timezone") if key != "decimal"}
    return ", ".join([*facts, *(f"{key} {value!r}" for key, value in given.items() if value is not None)])


def _times(batch: Batch, columns: Columns, layout: Layout, table: SeriesTable, zone: str) -> str:
    """One row's cell beside what came of it, which shows the zone, the date order and the end that it marks."""
    positions = [layout.positions["time"], *([] if layout.clock is None else [layout.clock])]
    text = f"time: {' and '.join(columns.names(positions))}"
    own = (table.frame["file"] == batch.first.file).to_numpy().nonzero()[0]
    if len(own) and max(positions) < batch.first.cells.shape[1]:
        cells = batch.first.cells.loc[table.frame["row"].iloc[own[0]]].iloc[positions]
        text += f'; "{" ".join(map(show, cells))}" is the step from {show_instant(table.at[own[0]], zone)}'
    return text


def _roles(columns: Columns, layout: Layout, spec: InputSpec) -> str:
    headers = {name: columns.headers[at] for name, at in layout.positions.items() if name != "time"}
    roles = [f"{name} from {header}" for name, header in headers.items() if header != name]
    if not layout.values:
        return listed(roles) or "columns by their names"
    used = dict.fromkeys(position for values in layout.values for position in values.positions)
    units = dict.fromkeys(_unit(columns.headers[position], spec) for position in used)
    unit = " and ".join(units) if layout.unit is None else f"the unit in {columns.headers[layout.unit]}"
    picks = [f"; rows where {name} is {listed(values)}" for name, values in spec.where.items()]
    return f"{listed([*_value_roles(columns, layout), *roles])}; in {unit}{''.join(picks)}"


def _value_roles(columns: Columns, layout: Layout) -> Iterator[str]:
    for values in layout.values:
        level = "".join(f" {form} {value}" for form, value in values.level.items())
        yield f"{values.series or 'values'}{level} from {' + '.join(columns.names(values.positions))}"


def _unit(header: str, spec: InputSpec) -> str:
    stated = unit_in(header)
    unit = spec.unit or next((known for known in UNITS if known.lower() == stated), stated or "MW")
    return f"{unit} per step" if unit.endswith("h") else unit
