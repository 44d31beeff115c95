"""A network's investment period: which assets exist in it, and how PyPSA's optimisation counts it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridanneal.inputs.pypsa.folder import Component, numbers, read_cells
from gridanneal.inputs.site.findings import refusal


@dataclass(frozen=True)
class Period:
    year: float
    is_multi_invest: bool
    """As in `optimize(multi_investment_periods=True)`. Only then do its weight and the `_per_period` flags count."""
    weight: float

    @property
    def note(self) -> str:
        call = f"optimize(multi_investment_periods={self.is_multi_invest})"
        return f"The investment period {self.year:g} is read as by {call}."

    def has(self, asset: Component) -> bool:
        built = asset.number("build_year", 0)
        return built <= self.year < built + asset.number("lifetime", np.inf)


def read_period(folder: Path, snapshots: pd.DataFrame) -> Period | None:
    """None if the snapshots have no period. PyPSA then ignores `build_year` and `lifetime`, whatever their dates."""
    file, snapshots_file = folder / "investment_periods.csv", folder / "snapshots.csv"
    periods = read_cells(file)
    years = np.unique(numbers(snapshots["period"], snapshots_file)) if "period" in snapshots else np.zeros(0)
    if max(len(years), len(periods)) > 1:
        raise refusal("has several investment periods", snapshots_file, "Export the snapshots of one period.")
    if not np.isfinite(years).any():
        return None
    # Only a solved network records how it was optimised.
    network = read_cells(network_file := folder / "network.csv").rename(columns=lambda name: name.lstrip("_"))
    if {"objective", "multi_invest"} <= set(network) and not numbers(network["multi_invest"], network_file).any():
        return Period(years[0], False, 1.0)
    weight = numbers(periods["objective"], file)[0] if "objective" in periods and len(periods) else 1.0
    if not 0 < weight < np.inf:
        raise refusal("has a weighting in objective that is not a positive number", file, "Correct it.")
    return Period(years[0], True, weight)
