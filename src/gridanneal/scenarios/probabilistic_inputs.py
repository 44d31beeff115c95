"""Forecasts that state their own spread: probabilities, quantiles and ensemble members.

Each function takes the forecast rows of its form, with a `cell` column.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from gridanneal.scenarios.levels import Joint, Levels, padding_index


def probability_levels(rows: pd.DataFrame) -> Levels:
    return Levels(rows["cell"].to_numpy(), rows["mw"].to_numpy(float), rows["probability"].to_numpy(float))


def quantile_levels(rows: pd.DataFrame) -> Levels:
    """Each quantile takes the probability that lies nearest to it; the outer ones take the tails as well."""
    rows = rows.sort_values(["cell", "quantile"])
    cell, quantile = rows["cell"].to_numpy(), rows["quantile"].to_numpy(float)
    same_cell, halfway = np.diff(cell) == 0, (quantile[:-1] + quantile[1:]) / 2
    upper = np.append(np.where(same_cell, halfway, 1.0), 1.0)
    lower = np.append(0.0, np.where(same_cell, halfway, 0.0))
    return Levels(cell, rows["mw"].to_numpy(float), upper - lower)


def member_levels(rows: pd.DataFrame) -> Levels:
    cell = rows["cell"].to_numpy()
    return Levels(cell, rows["mw"].to_numpy(float), 1 / np.bincount(cell)[cell])


def member_joints(rows: pd.DataFrame, steps: int) -> list[Joint]:
    """Series with the same member names in each step move together, member by member."""
    member = pd.factorize(rows["member"])[0]
    order = np.lexsort((member, rows["cell"]))
    series, step = np.divmod(rows["cell"].to_numpy()[order], steps)
    member, mw = member[order], rows["mw"].to_numpy(float)[order]

    ensembles = defaultdict(list)
    for own in np.split(np.arange(len(order)), np.flatnonzero(np.diff(series)) + 1):
        ensembles[step[own].tobytes(), member[own].tobytes()].append(own)

    joints = []
    for ensemble in (np.array(rows_by_series) for rows_by_series in ensembles.values() if len(rows_by_series) > 1):
        counts = np.bincount(step[ensemble[0]])
        entry = (np.cumsum(counts) - counts)[:, None] + padding_index(counts)
        members = np.arange(counts.max())
        probability = (members < counts[:, None]) / counts[:, None]
        pick = np.tile(members, (len(ensemble), 1))
        joints.append(Joint(series[ensemble[:, 0]], mw[ensemble[:, entry]], pick, probability))
    return joints
