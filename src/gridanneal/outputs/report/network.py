"""A day's lines and buses as the data that the page draws. However many there are, it holds only the worst few."""

from typing import Any

import numpy as np
import pandas as pd

from gridanneal.outputs.report.formatting import rounded, table
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.congestion import binding_lines
from gridanneal.outputs.results.rows import noticeable_mw, selected
from gridanneal.util.quantities import amount, money

MOST_ROWS = 12
_EXTREME_BUSES = 4
_QUANTILES = {"lowest": 0.0, "p10": 0.1, "median": 0.5, "p90": 0.9, "highest": 1.0}
_MISSES = {"shortfall_mw": "Shortfall", "surplus_mw": "Surplus", "curtailed_mw": "Curtailed"}


def network_view(result: Result, most_buses: int) -> dict[str, Any] | None:
    """The prices of `most_buses` can be looked up. None without lines."""
    if result.buses.empty:
        return None
    buses = _by_name(selected(result.buses), "bus", ["price", "load_mw", *_MISSES])
    return {
        "lines": _lines(result),
        "prices": _prices(buses["price"], buses["load_mw"].sum(axis=1) * result.run["step_h"], most_buses),
        "misses": _misses(result, buses),
    }


def _by_name(rows: pd.DataFrame, key: str, columns: list[str]) -> dict[str, pd.DataFrame]:
    """Each column as a table of [name, step]."""
    wide = rows.set_index([key, "step"])[columns].unstack()
    return {column: pd.DataFrame(wide[column]) for column in columns}


def _lines(result: Result) -> dict[str, Any]:
    flows, binding = selected(result.flows), binding_lines(result)
    shown = binding.head(MOST_ROWS)
    rows = flows[flows["line"].isin(shown.index)].sort_values("step", kind="stable")
    ends = zip(shown["from_bus"], shown["to_bus"], shown["mw"], strict=True)
    columns = {
        "Line": shown.index.tolist(),
        "Direction": [f"{start} → {end}" if mw >= 0 else f"{end} → {start}" for start, end, mw in ends],
        "Flow (MW)": [amount(abs(mw)) for mw in shown["mw"]],
        "Limit (MW)": [*map(amount, shown["limit_mw"])],
        "After the loss of": shown["lost_line"].fillna("-").tolist(),
        "Hours": [f"{h:.3g}" for h in shown["h"]],
        "Highest shadow price": [*map(money, shown["highest_shadow_price"])],
        "Overload (MWh)": [amount(mwh, 1) if mwh else "-" for mwh in shown["overload_mwh"]],
    }
    return {
        "count": len(flows) // result.run["steps"],
        "binding": len(binding),
        "table": table(columns),
        "rows": [_line(name, rows[rows["line"] == name], rows["shadow_price"].max()) for name in shown.index],
    }


def _line(name: str, steps: pd.DataFrame, highest_price: float) -> dict[str, Any]:
    # On a log scale, or one step at the shortfall price would pale all the others.
    share = np.log1p(steps["shadow_price"].fillna(0).clip(lower=0)) / np.log1p(np.fmax(highest_price, 1e-9))
    shades = _digits(share.clip(lower=0.01).to_numpy() * steps["binds"].to_numpy())
    return {
        "name": name,
        "digits": "".join("x" if mw else digit for digit, mw in zip(shades, steps["overload_mw"], strict=True)),
        "ends": f"{steps['from_bus'].iloc[0]} → {steps['to_bus'].iloc[0]}",
        "lost": steps["lost_line"].fillna("").tolist(),
        **{column: rounded(steps[column]) for column in ("mw", "limit_mw", "shadow_price", "overload_mw")},
    }


def _digits(shares: np.ndarray) -> str:
    return "".join(map(str, np.ceil(shares * 9 - 1e-9).astype(int)))


def _prices(price: pd.DataFrame, load_mwh: pd.Series, most_buses: int) -> dict[str, Any] | None:
    if price.isna().all(axis=None):
        return None
    mean = price.mean(axis=1).sort_values(ascending=False, kind="stable")
    ranks = np.arange(len(mean))
    from_an_end = np.minimum(ranks, ranks[::-1])
    listed = mean.index if len(mean) <= MOST_ROWS else mean.index[from_an_end < _EXTREME_BUSES]
    kept = mean.index[from_an_end < most_buses / 2]
    columns = {
        "Bus": listed.tolist(),
        "Mean price": [*map(money, mean[listed])],
        "Lowest": [*map(money, price.loc[listed].min(axis=1))],
        "Highest": [*map(money, price.loc[listed].max(axis=1))],
        "Load (MWh)": [*map(amount, load_mwh[listed])],
    }
    bands = np.quantile(price.to_numpy(), list(_QUANTILES.values()), axis=0)
    return {
        "count": len(mean),
        "table": table(columns),
        "buses": [
            {"name": name, "values": rounded(row)} for name, row in zip(kept, price.loc[kept].to_numpy(), strict=True)
        ],
        **{key: rounded(values) for key, values in zip(_QUANTILES, bands, strict=True)},
    }


def _misses(result: Result, buses: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """For each kind that there is, the buses with most of it."""
    misses, least_mw = [], noticeable_mw(result)
    for column, kind in _MISSES.items():
        mw = buses[column].where(buses[column] > least_mw, 0.0)
        mwh = mw.sum(axis=1)[lambda total: total > 0] * result.run["step_h"]
        shown = mwh.nlargest(MOST_ROWS)
        rows = [
            {
                "name": f"{name} ({amount(total)} MWh)",
                "digits": _digits(row / mw.to_numpy().max()),
                "mw": rounded(row),
            }
            for (name, total), row in zip(shown.items(), mw.loc[shown.index].to_numpy(), strict=True)
        ]
        if rows:
            totals = {"mwh": amount(mwh.sum()), "restMwh": amount(mwh.drop(shown.index).sum())}
            misses.append({"kind": kind, "count": len(mwh), "rows": rows, **totals})
    return misses
