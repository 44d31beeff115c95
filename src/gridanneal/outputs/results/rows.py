"""Picking the selected plan out of a result's tables, and wording its candidates."""

from typing import Any

import pandas as pd

from gridanneal.inputs.site.tables.site import NO_UNITS
from gridanneal.model.tolerance import NOTICEABLE_SHARE
from gridanneal.outputs.results.result import Result
from gridanneal.util.quantities import amount, energy, money
from gridanneal.util.text import name_some, number

Row = dict[Any, Any]


def selected(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["selected"].to_numpy(dtype=bool)]


def selected_metrics(result: Result) -> Row:
    return selected(result.metrics).to_dict("records")[0]


def unit_count(result: Result) -> int:
    """Without the stand-in of a site that has none."""
    return int(result.state.loc[result.state["unit"] != NO_UNITS, "initial_h"].count())


def load_mw(result: Result) -> pd.Series:
    """By step: the demand and the net sales. It gives a site its size, even one that only sells."""
    balance = selected(result.balance)
    return balance["demand_mw"] - balance["traded_mw"].clip(upper=0) if "traded_mw" in balance else balance["demand_mw"]


def noticeable_mw(result: Result) -> float:
    """The least that is worth an alarm or a place in a chart, on a site of this size."""
    return NOTICEABLE_SHARE * float(load_mw(result).max())


def noticed_mwh(result: Result, column: str) -> float:
    """An energy of the selected plan's metrics; 0 if it is not noticeable, or the day was stored without it."""
    mwh = selected_metrics(result).get(column, 0.0)
    return float(mwh) if mwh > noticeable_mw(result) * result.run["step_h"] else 0.0


def trade_totals(result: Result) -> dict[str, float]:
    """What the selected plan buys and sells, in energy and in money. Empty without markets."""
    if result.trades.empty:
        return {}
    trades = selected(result.trades)
    mwh, price = trades["mw"] * result.run["step_h"], trades["price"]
    bought, sold = mwh.clip(lower=0), (-mwh).clip(lower=0)
    return {"bought_mwh": bought.sum(), "paid": bought @ price, "sold_mwh": sold.sum(), "earned": sold @ price}


def trade_facts(result: Result) -> str | None:
    if not (totals := trade_totals(result)):
        return None
    bought, sold = (
        f"{energy(totals[mwh])} for {money(totals[value])}" if totals[mwh] else "nothing"
        for mwh, value in (("bought_mwh", "paid"), ("sold_mwh", "earned"))
    )
    income = " A cost below 0 is a net income." * bool(selected_metrics(result)["cost"] < 0)
    return f"It buys {bought}, and sells {sold}.{income}"


def emission_facts(result: Result) -> str | None:
    co2_t = selected_metrics(result).get("co2_t")
    return None if pd.isna(co2_t) else f"Its units emit {amount(co2_t)} t of CO2."


def fast_start_facts(result: Result) -> str | None:
    """Which fast starts are planned, and which stand by. None without any, or for a day stored without them."""
    schedule = selected(result.schedule)
    if "fast_start" not in schedule or (rows := schedule[schedule["fast_start"]]).empty:
        return None

    def with_hours(flags: pd.Series) -> str:
        hours = flags.groupby(rows["unit"], sort=False).sum() * result.run["step_h"]
        return name_some([f"{unit} ({h:.3g} h)" for unit, h in hours.nlargest(len(hours)).items() if h]) or "none"

    return f"Fast starts planned: {with_hours(rows['on'])}. On standby: {with_hours(rows['standby_mw'] > 0)}."


def is_passed_over(row: Row, rows: list[Row]) -> bool:
    """Cheaper than the selected plan, but it leaves more of the expected load unmet."""
    chosen = next(each for each in rows if each["selected"])
    more_unmet = row.get("unmet_firm_mwh", 0.0) > chosen.get("unmet_firm_mwh", 0.0)
    return bool(more_unmet and row["expected_cost"] < chosen["expected_cost"])


def solver_name(row: Row) -> str:
    return f"{row['solver']} (simulated)" if row["simulated"] else row["solver"]


def plan_name(row: Row) -> str:
    return f"{row['model']} by {solver_name(row)}"


def implied_storage(row: Row) -> str:
    return f"{amount(row['implied_storage_mw'])} MW, {amount(row['implied_storage_mwh'])} MWh"


def qubo_energy(row: Row) -> str:
    """The weights of the paper's recipe give energies of 20 digits and more."""
    value = row.get("qubo_energy")
    return number(value, ".6e" if abs(value or 0) >= 1e12 else ",.0f")
