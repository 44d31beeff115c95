"""The prices and markets of one horizon, from the rows that were known before its gate."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridanneal.config.prices import Prices
from gridanneal.errors import Finding, MissingForecast
from gridanneal.inputs.site.calendar import DAY, HOUR, expand_counts, show_instant
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import Fault, capped, show
from gridanneal.inputs.site.mapping.price_rows import CO2
from gridanneal.inputs.site.tables.prices import PriceTable
from gridanneal.inputs.site.timestamps.resolution import starts_of_runs
from gridanneal.model import NO_MARKETS, Fleet, Floats, Ints, Markets

_STALE = 7 * DAY
_HOURLY_ROWS = 20
"""This many rows in the 24 hours up to a name's last one show that the next day's were to follow."""


@dataclass(frozen=True, eq=False)
class _Held:
    """The rows that are in force in a horizon, each from its time until `until`."""

    table: PriceTable
    horizon: Horizon
    rows: Ints
    until: Ints

    def by_step(self, column: str, combine: np.ufunc = np.add) -> Floats:
        """[name, step]: the mean over time, or the least or greatest value. A faulty row counts as 0."""
        table = self.table
        period, step, share = self.horizon.touched(table.at[self.rows], self.until)
        rows = self.rows[period]
        values = np.where(table.faulty[rows], 0.0, table.frame[column].to_numpy()[rows])
        firsts = np.flatnonzero(starts_of_runs(table.name[rows], step))
        by_step = np.zeros((len(table.names), self.horizon.steps))
        combined = combine.reduceat(values * share if combine is np.add else values, firsts)
        # A mean of equal prices is that price to the last digit, so that more rows for it change no plan.
        is_steady = np.minimum.reduceat(values, firsts) == np.maximum.reduceat(values, firsts)
        by_step[table.name[rows[firsts]], step[firsts]] = np.where(is_steady, values[firsts], combined)
        return by_step


def _held(table: PriceTable, horizon: Horizon) -> _Held:
    """In the look-ahead a faulty row is passed over."""
    own = table.name.searchsorted(np.arange(len(table.names)))
    first = np.maximum(table.first_from(horizon.start + 1) - 1, own)
    first = np.where(table.issued[first] < horizon.gate, first, own)
    name, place = expand_counts(np.maximum(table.first_from(horizon.end) - first, 0))
    rows = first[name] + place
    rows = rows[(table.issued[rows] < horizon.gate) & ~(table.faulty[rows] & (table.at[rows] >= horizon.day_end))]
    goes_on = np.roll(~starts_of_runs(table.name[rows]), -1)
    until = np.where(goes_on, np.roll(table.at[rows], -1), horizon.end)
    in_force = until > np.maximum(table.at[rows], horizon.start)  # An older issue ends as it begins.
    return _Held(table, horizon, rows[in_force], until[in_force])


def price_findings(table: PriceTable, horizon: Horizon) -> list[Finding]:
    """The faulty rows that the horizon would use, and the names that have no price as it begins."""
    rows = _held(table, horizon).rows
    late: list[Finding] = []
    for name in np.setdiff1d(np.arange(len(table.names)), table.name[rows[table.at[rows] <= horizon.start]]):
        first = table.name.searchsorted(name)
        row = table.frame.iloc[first]
        message = f"{table.names[name]} has no price at {horizon.show(0)}: its first row is for {show(row['time'])}"
        remedy = "Add an earlier row" + " (with buy_mw and sell_mw 0 while the market is closed)" * ("buy_mw" in row)
        if table.at[first] <= horizon.start:
            gate = show_instant(horizon.gate, horizon.zone)
            remedy = f"Rows whose issued_at is not before gate_closure ({gate}) do not count: add an earlier issue"
        late.append(MissingForecast(message, row["file"], int(row["row"]), "time", remedy))
    return table.findings(rows) + capped(late, "prices that begin too late")


def stale_price_warnings(table: PriceTable, horizon: Horizon) -> list[str]:
    """They hold no figure of the day, so that a backfill shows each only once."""
    rows = _held(table, horizon).rows
    rows = rows[np.roll(starts_of_runs(table.name[rows]), -1)]
    known = table.issued < horizon.gate
    goes_on = np.isin(table.name[rows], table.name[known & (table.at >= horizon.end)])
    old = (table.at[rows] < horizon.start - _STALE) & ~goes_on
    ended = [row for row in rows[~old & (table.at[rows] < horizon.day_end - 2 * HOUR)] if _was_hourly(table, row)]
    faults = (
        Fault(table.frame.iloc[rows[old]], "the last row is over a week old, and still holds", None, "Add newer ones"),
        Fault(
            table.frame.iloc[ended],
            "the hourly prices break off here, so this row holds on",
            None,
            "Add the later ones",
        ),
    )
    return [str(finding) for fault in faults for finding in fault.findings()]


def _was_hourly(table: PriceTable, row: int) -> bool:
    at = table.at[table.name.searchsorted(table.name[row]) : row + 1]
    return len(np.unique(at[at.searchsorted(at[-1] - DAY) :] // HOUR)) >= _HOURLY_ROWS


def with_prices(fleet: Fleet, units: pd.DataFrame, table: PriceTable, horizon: Horizon) -> Fleet:
    """With the cost of fuel, carbon and the units' own prices."""
    if units["co2_t_per_mwh"].notna().any():
        fleet = replace(fleet, co2_t_per_mwh=units["co2_t_per_mwh"].fillna(0.0).to_numpy())
    if not table.names:
        return fleet
    names = pd.Index(table.names)
    price = np.vstack([_held(table, horizon).by_step("price"), np.zeros(horizon.steps)])  # So that -1 finds none.
    fuel = names.get_indexer(pd.Index(units["fuel"]))
    own = np.where(units["unit"] == units["fuel"], -1, names.get_indexer(pd.Index(units["unit"])))
    efficiency = np.where(fuel >= 0, units["efficiency"], 1.0)
    carbon = units["co2_t_per_mwh"].fillna(0.0).to_numpy()[:, None] * price[names.get_indexer(pd.Index([CO2]))]
    return fleet.with_extra_cost(price[fuel] / efficiency[:, None] + carbon + price[own])


def build_markets(table: PriceTable, horizon: Horizon) -> Markets:
    if not table.names:
        return NO_MARKETS
    held = _held(table, horizon)
    buy_mw, sell_mw = (held.by_step(column, np.minimum) for column in ("buy_mw", "sell_mw"))
    return Markets(table.names, held.by_step("price"), buy_mw, sell_mw, held.by_step("firm", np.maximum) > 0)


def unbacked_trades(
    markets: Markets, table: PriceTable, horizon: Horizon, prices: Prices
) -> tuple[list[Finding], list[str]]:
    """Conflicts where it pays to sell power that is not there, and warnings where it pays to buy and waste it."""
    selling = (markets.sell_mw > 0) & (markets.price >= prices.shortfall)
    buying = (markets.buy_mw > 0) & (markets.price < -prices.surplus)
    if not (selling | buying).any():
        return [], []
    rows = table.frame.iloc[_held(table, horizon).rows]
    too_low = Fault(
        rows[(rows["buy_mw"] > 0) & (rows["price"] < -prices.surplus) & bool(buying.any())].head(1),
        f"{{price}} is below minus surplus_price ({prices.surplus:,.15g}), so a plan may buy power only to waste it",
        "price",
        "Raise surplus_price or leave it unset",
    )
    return unbacked_sales(rows, prices.shortfall) if selling.any() else [], [
        str(finding) for finding in too_low.findings()
    ]


def unbacked_sales(rows: pd.DataFrame, shortfall_price: float) -> list[Finding]:
    template = f"{{price}} is not below shortfall_price ({shortfall_price:,.15g}), so a plan would sell power it lacks"
    too_high = rows[(rows["sell_mw"] > 0) & (rows["price"] >= shortfall_price)]
    return Fault(
        too_high, template, "price", "Raise shortfall_price or leave it unset, or correct the price"
    ).findings()
