"""Turns the periods of the availability table into arrays by unit, store or line, and step."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import instants
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.model import Floats, Ints


def lowest_mw(usual_mw: pd.Series, periods: pd.DataFrame, horizon: Horizon) -> Floats:
    """[name, step]: `usual_mw`, by name, less outages and deratings. A period limits every step that it touches."""
    by_step = np.repeat(usual_mw.to_numpy()[:, None], horizon.steps, axis=1)
    cells, mw, _ = _cells(usual_mw.index, periods, "max_mw", horizon)
    np.minimum.at(by_step, cells, mw)
    return by_step


def must_make_mw(max_mw: pd.Series, periods: pd.DataFrame, horizon: Horizon) -> Floats:
    """[unit, step], or a lone 0. A period counts in every step that it touches."""
    by_step = np.zeros((len(max_mw), horizon.steps))
    cells, mw, _ = _cells(max_mw.index, periods, "min_mw", horizon)
    np.maximum.at(by_step, cells, np.minimum(mw, max_mw.to_numpy()[cells[0]]))  # It may be a rounding error above.
    return by_step if mw.any() else np.zeros((1, 1))


def inflow_mw(usual_mw: pd.Series, periods: pd.DataFrame, horizon: Horizon) -> Floats:
    """[store, step]: the mean over each step, with `usual_mw` where no period gives one."""
    given_mw, covered = np.zeros((2, len(usual_mw), horizon.steps))
    cells, mw, share = _cells(usual_mw.index, periods, "inflow_mw", horizon)
    np.add.at(given_mw, cells, mw * share)
    np.add.at(covered, cells, share)
    return given_mw + np.maximum(1 - covered, 0.0) * usual_mw.to_numpy()[:, None]


def _cells(
    names: pd.Index, periods: pd.DataFrame, column: str, horizon: Horizon
) -> tuple[tuple[Ints, Ints], Floats, Floats]:
    """The name and step of each cell that a period touches, the period's value, and the share of the step."""
    if periods[column].isna().all():
        return (np.zeros(0, np.int64), np.zeros(0, np.int64)), np.zeros(0), np.zeros(0)
    period, step, share = horizon.touched(instants(periods["start"]), instants(periods["end"]))
    name, mw = names.get_indexer(pd.Index(periods["unit"].iloc[period])), periods[column].to_numpy()[period]
    given = (name >= 0) & ~np.isnan(mw)
    return (name[given], step[given]), mw[given], share[given]
