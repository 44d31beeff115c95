"""Converts a table of prices or markets, long or wide, to a row for each name and time."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from gridanneal.config.input_spec import PRICE_TABLES, InputSpec
from gridanneal.inputs.site import size_limits, vocabulary
from gridanneal.inputs.site.formats.cells import is_missing
from gridanneal.inputs.site.mapping.assets import ColumnReader, asset_roles, read_assets
from gridanneal.inputs.site.mapping.coerce import BatchParser, TypedRows
from gridanneal.inputs.site.mapping.column_roles import ColumnRoles, ValueColumns
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.mapping.conversions import CO2_PRICE, quantity_of
from gridanneal.inputs.site.mapping.measures import is_unit
from gridanneal.inputs.site.mapping.time_columns import take_time

CO2 = "co2"
"""The name of the carbon price."""
_NAME_AND_UNIT = re.compile(r"(.+?) *[\[(](.+)[\])]")


def price_roles(columns: Columns, spec: InputSpec, known: list[str]) -> ColumnRoles:
    """`values` are the prices, with their names unless a column or a default gives those. Raises InputError."""
    roles, key = asset_roles(columns, spec, known), PRICE_TABLES[spec.table]
    issued = [columns.one(spec.issued_at, "issued_at")] if spec.issued_at else columns.called(vocabulary.ISSUED)
    if issued and "issued_at" not in roles.positions:
        roles.positions["issued_at"] = columns.take(issued[0])
    if "time" in roles.positions and not spec.time:
        spec = spec.model_copy(update={"time": (columns.headers[roles.positions["time"]],)})
    roles.positions["time"], roles.clock = take_time(columns, spec)
    # The ends of the steps, and the same times in another zone.
    columns.taken.update(p for p in columns.free() if columns.content(p) in ("datetime", "date", "clock"))
    prices = [roles.positions.pop("price")] if "price" in roles.positions else columns.called({"price", "value"})[:1]
    if spec.series:
        for name, given in spec.series.items():
            patterns = [given] if isinstance(given, str) else given
            roles.values.append(ValueColumns(name, tuple(columns.one(pattern, name) for pattern in patterns)))
    elif prices:
        roles.values = [ValueColumns(None, tuple(prices))]
    elif spec.table == "prices" and not (columns.called({key}) or key in {*spec.columns, *spec.defaults}):
        found = [p for p in columns.free() if columns.content(p) == "number" and columns.headers[p]]
        found = [p for p in found if not vocabulary.is_bookkeeping(columns.headers[p])]
        roles.values, roles.guessed = [ValueColumns(_name_in(columns.headers[p]), (p,)) for p in found], True
    columns.taken.update(position for values in roles.values for position in values.positions)
    if spec.series or "price" in spec.columns:  # A download's other columns are no slips.
        own = {vocabulary.key(name) for name in known if name != key or not (spec.series or key in spec.defaults)}
        columns.taken.update(set(columns.free()) - set(columns.called({*own, "buy", "sell"})))
    return roles


def _name_in(header: str) -> str:
    match = _NAME_AND_UNIT.fullmatch(header)
    return match[1] if match and is_unit(match[2]) else header


def price_rows(parser: BatchParser, roles: ColumnRoles, kinds: dict[str, str]) -> Iterator[TypedRows]:
    """One part for each column of prices, each indexed as the batch is. Raises InputError."""
    columns, key = parser.batch.columns, PRICE_TABLES[parser.spec.table]
    size_limits.check_limit(len(columns.cells) * len(roles.values), size_limits.MAX_ROWS, "values", columns.file)
    others = {name: position for name, position in roles.positions.items() if name != "time"}
    shared = read_assets(parser, replace(roles, positions=others), kinds)
    if key in shared.frame:
        shared.frame["series"] = shared.frame[key]
    parts = [_priced(parser, shared, values, is_guessed=roles.guessed) for values in roles.values] or [shared]
    prices = pd.concat([part.frame["price"] for part in parts], axis=1, ignore_index=True)
    times = parser.add_steps(shared, roles.positions["time"], roles.clock, prices)
    shared.name_header("time", columns.headers[roles.positions["time"]])
    is_daily = roles.clock is None and columns.content(roles.positions["time"]) == "date"
    for part in parts:
        keep = ~times.void
        if len(parts) > 1 or is_daily:  # Names that change at different times, or a day with no trading.
            unreadable = [row for fault in part.faults for row in fault.rows.index]
            empty = part.frame["price"].isna() & ~part.frame.index.isin(unreadable)
            keep &= ~empty | bool(empty.all())
            if len(parts) == 1 and empty.any():
                file, row = parser.batch.places[empty].iloc[0]
                parser.findings.warnings.append(f"{file}, row {row}: a day with no price keeps the one before")
        own = {} if part is shared else {str(name): column for name, column in part.frame.items()}
        yield TypedRows(shared.frame.assign(**own)[keep], part.faults + shared.faults * (part is not shared))


def _priced(parser: BatchParser, shared: TypedRows, values: ValueColumns, *, is_guessed: bool) -> TypedRows:
    """The columns that differ from one price to the next."""
    columns, spec = parser.batch.columns, parser.spec
    key, part = PRICE_TABLES[spec.table], TypedRows(pd.DataFrame(index=shared.frame.index))
    if values.series is not None:
        part.frame[key] = values.series
    is_co2 = (part if values.series is not None else shared).frame[key].eq(CO2).all() and spec.table == "prices"
    quantity = CO2_PRICE if is_co2 else quantity_of(spec.table, "price")
    assert quantity is not None
    part.frame["price"] = 0.0
    for position in values.positions:
        # A unit's name, such as "GT 50 MW", states no unit of its price.
        header = "price" if is_guessed and columns.headers[position] == values.series else columns.headers[position]
        price = ColumnReader(parser, {"price": position}, part).numbers("price", quantity, header)
        part.frame["price"] += (
            price.mask(is_missing(columns[position]), shared.frame["price"]) if "price" in spec.defaults else price
        )
    part.name_header("price", " + ".join(columns.names(values.positions)))
    return part
