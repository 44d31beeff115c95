"""The commitment chart. A unit's row has a character a step: 0 is off, 1 to 9 its loading, and s standing by."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.outputs.report.layers import FuelPalette, unit_fuels
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import fast_start_facts, selected

_MOST_ROWS = 60
_GROUPS = 40


def commitment_view(result: Result, palette: FuelPalette, most_units: int) -> dict[str, Any]:
    """A row for each unit that runs, or groups if they are too many. The `most_units` largest can be looked up."""
    schedule = selected(result.schedule).sort_values("step", kind="stable")
    unit, names = pd.factorize(schedule["unit"])
    on, mw = np.zeros((2, len(names), result.run["steps"]))
    step = schedule["step"].to_numpy()
    on[unit, step], mw[unit, step] = schedule["on"].to_numpy(), schedule["mw"].to_numpy()
    standby = np.zeros(on.shape, dtype=bool)
    standby[unit, step] = schedule["standby_mw"].to_numpy() > 0 if "standby_mw" in schedule else False
    fuels = unit_fuels(schedule).to_numpy()[np.unique(unit, return_index=True)[1]]
    rank = np.array([palette.rank(fuel) for fuel in fuels])
    hours_on, energy = on.sum(axis=1), mw.sum(axis=1)
    order = np.lexsort((-energy, on.argmax(axis=1), -hours_on, rank))
    running = order[hours_on[order] > 0]
    level = on * np.maximum(mw / mw.max(axis=1, keepdims=True).clip(min=ROUNDING_MW), 0.01)

    def row(name: str, index: int, shares: np.ndarray, stands_by: np.ndarray | bool = False) -> list[str]:
        digits = np.where(stands_by, ord("s"), np.ceil(shares * 9 - 1e-9) + ord("0")).astype(np.uint8)
        return [name, palette.colour(fuels[index]), digits.tobytes().decode()]

    def group_row(members: np.ndarray) -> list[str]:
        kinds = set(fuels[members])
        name = f"{kinds.pop() if len(kinds) == 1 else 'Other fuels'} ({len(members):,})"
        return row(name, members[0], on[members].mean(axis=0))

    grouped = len(running) > _MOST_ROWS
    kept = np.argsort(-energy - hours_on, kind="stable")[: max(most_units, _MOST_ROWS)]
    labels = names.tolist()
    return {
        "fleet": len(names),
        "running": len(running),
        "starts": int(schedule["start"].sum()),
        "fastStarts": fast_start_facts(result),
        "units": [row(labels[index], index, level[index], standby[index]) for index in order[np.isin(order, kept)]],
        "groups": [group_row(each) for each in _groups(running, rank, on.all(axis=1))] if grouped else None,
    }


def _groups(running: np.ndarray, rank: np.ndarray, always_on: np.ndarray) -> list[np.ndarray]:
    """Within each fuel, the units that never stop share a row, and the others follow in runs of similar hours."""
    size = max(1, math.ceil(np.count_nonzero(~always_on[running]) / _GROUPS))
    groups = []
    for each in np.unique(rank[running]):
        members = running[rank[running] == each]
        cycling = members[~always_on[members]]
        groups += [members[always_on[members]], *np.split(cycling, range(size, len(cycling), size))]
    return [members for members in groups if len(members)]
