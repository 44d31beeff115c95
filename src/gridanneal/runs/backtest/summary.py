"""Total cost by strategy, with block-bootstrap confidence intervals on the differences."""

import numpy as np
import pandas as pd

from gridanneal.model import Floats
from gridanneal.runs.backtest.strategies import margin_mw

REFERENCES = ("point", "recourse")
FEWEST_DAYS = 7
"""For an interval."""
_RESAMPLES = 4000


def daily_costs(days: pd.DataFrame) -> pd.DataFrame:
    """[day, strategy]"""
    return days.pivot(index="day", columns="strategy", values="realised_cost")[list(days["strategy"].unique())]


def summarise(days: pd.DataFrame, seed: int) -> pd.DataFrame:
    costs = daily_costs(days)
    total = costs.sum()
    summary = days.groupby("strategy", sort=False)[["realised_cost", "shortfall_mwh", "seconds"]].sum()
    summary.insert(0, "days", len(costs))
    distance = total.get("point", np.nan) - total.get("perfect", np.nan)
    summary["share_closed"] = (total["point"] - total) / distance if distance > 0.005 else np.nan
    margins = total[[name for name in total.index if margin_mw(name)]]
    summary["best_margin"] = summary.index == (margins.idxmin() if len(margins) else "")
    for reference in REFERENCES:
        differences = costs.to_numpy() - costs.reindex(columns=[reference]).to_numpy()
        summary[f"vs_{reference}"] = differences.sum(axis=0)
        summary[f"vs_{reference}_low"], summary[f"vs_{reference}_high"] = total_interval(differences, seed)
    return summary.reset_index()


def total_interval(differences: Floats, seed: int) -> Floats:
    """The ends of a 95% interval on each column's sum. Days are drawn in circular blocks, since weather persists."""
    days, strategies = differences.shape
    if days < FEWEST_DAYS:
        return np.full((2, strategies), np.nan)
    block_days = round(days ** (1 / 3))
    starts = np.random.default_rng(seed).integers(days, size=(_RESAMPLES, -(-days // block_days), 1))
    drawn = (starts + np.arange(block_days)).reshape(_RESAMPLES, -1)[:, :days] % days
    return np.quantile([column[drawn].sum(axis=1) for column in differences.T], [0.025, 0.975], axis=1)
