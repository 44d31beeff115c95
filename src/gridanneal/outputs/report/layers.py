"""The selected plan's dispatch as layers. Without the curtailed one, they add up to demand in every step."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import noticeable_mw, selected

# From Paul Tol's and Okabe and Ito's schemes for colour-blind readers. Hatching marks what is not plain output.
_FUEL_COLOURS = ("#332288", "#88ccee", "#882255", "#ddcc77", "#0072b2", "#999933", "#555555", "#cc6677")
_OTHER_COLOUR = "#aaaaaa"
_TRADE_COLOUR = "#e69f00"
_NO_FUEL = "Thermal units"


@dataclass(frozen=True)
class Layer:
    name: str
    colour: str
    rank: int
    """Its place in the stack, from the axis outwards. The same layer has the same rank on every day."""
    mw: np.ndarray
    hatched: bool = False


class FuelPalette:
    """Gives each fuel a colour that it keeps from day to day, as long as colours last."""

    def __init__(self) -> None:
        self._fuels: list[str] = []

    def learn(self, output_mw: pd.DataFrame) -> None:
        """From a day's [step, fuel]. The largest get the free colours, and the steadiest go lowest in the stack."""
        new = output_mw.drop(columns=self._fuels, errors="ignore")
        new = new[new.sum().nlargest(len(_FUEL_COLOURS) - len(self._fuels)).index]
        steadiness = (new.mean() / new.max()).fillna(0)
        self._fuels += steadiness.sort_values(ascending=False, kind="stable").index.tolist()

    def rank(self, fuel: str) -> int:
        return self._fuels.index(fuel) if fuel in self._fuels else len(_FUEL_COLOURS)

    def colour(self, fuel: str) -> str:
        return (*_FUEL_COLOURS, _OTHER_COLOUR)[self.rank(fuel)]


def unit_fuels(schedule: pd.DataFrame) -> pd.Series:
    fuels = schedule["fuel"].astype("str") if "fuel" in schedule else pd.Series("", index=schedule.index)
    known = fuels.fillna("") != ""
    return fuels.where(known, "No fuel given" if known.any() else _NO_FUEL)


def dispatch_layers(result: Result, palette: FuelPalette) -> list[Layer]:
    """Only the layers that the day uses. Charging, sales and surplus are negative."""
    layers = _fuel_layers(result, palette) + _balance_layers(result)
    least_mw = noticeable_mw(result)
    return [layer for layer in layers if np.abs(layer.mw).max() > least_mw]


def _fuel_layers(result: Result, palette: FuelPalette) -> list[Layer]:
    schedule = selected(result.schedule)
    output_mw = schedule["mw"].groupby([schedule["step"], unit_fuels(schedule)]).sum().unstack()
    palette.learn(output_mw)
    other = len(_FUEL_COLOURS)
    rest = [fuel for fuel in output_mw.columns if palette.rank(fuel) == other]
    named = sorted(output_mw.columns.difference(rest), key=palette.rank)
    return [
        *(Layer(fuel, palette.colour(fuel), palette.rank(fuel), output_mw[fuel].to_numpy()) for fuel in named),
        Layer("Other fuels", _OTHER_COLOUR, other, output_mw[rest].to_numpy().sum(axis=1)),
    ]


def _balance_layers(result: Result) -> list[Layer]:
    balance = selected(result.balance)

    def mw(name: str) -> np.ndarray:
        return balance[f"{name}_mw"].to_numpy() if f"{name}_mw" in balance else np.zeros(len(balance))

    trades = selected(result.trades)
    bought_mw, sold_mw = (
        np.bincount(trades["step"].to_numpy(int), trades["mw"].to_numpy(float).clip(*side), len(balance))
        for side in ((0, None), (None, 0))
    )
    parts = (
        ("Renewables used", "#44aa99", mw("renewable") - mw("curtailed"), False),
        ("Storage discharge", "#aa4499", mw("storage").clip(min=0), False),
        ("Bought", _TRADE_COLOUR, bought_mw, False),
        ("Shortfall", "#e0000f", mw("shortfall"), False),
        ("Renewables curtailed", "#44aa99", mw("curtailed"), True),
        ("Storage charge", "#aa4499", mw("storage").clip(max=0), True),
        ("Sold", _TRADE_COLOUR, sold_mw, True),
        ("Surplus", "#555555", -mw("surplus"), True),
    )
    return [
        Layer(name, colour, rank, values, hatched)
        for rank, (name, colour, values, hatched) in enumerate(parts, start=len(_FUEL_COLOURS) + 1)
    ]
