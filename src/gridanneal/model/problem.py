"""One horizon to be planned, and a plan for it."""

from dataclasses import dataclass

from gridanneal.model.arrays import Bools, Floats, FrozenArrays
from gridanneal.model.fleet import Fleet
from gridanneal.model.forecast import Forecast, Outcomes

MODELS = ("expected", "relaxed")


@dataclass(frozen=True, eq=False)
class Problem(FrozenArrays):
    """Minimise production and start costs, plus shortfall and surplus at their prices, over all steps."""

    fleet: Fleet
    forecast: Forecast
    outcomes: Outcomes
    step_h: float
    published_steps: int
    """The day itself; later steps are look-ahead."""
    reserve_mw: Floats
    """By step: the spinning reserve to hold, a hard rule."""
    shortfall_price: float
    surplus_price: float
    hard_balance: bool = False
    """Shortfall and surplus are violations. Their prices then only steer a search."""

    @property
    def steps(self) -> int:
        return len(self.reserve_mw)


@dataclass(frozen=True, eq=False)
class Plan(FrozenArrays):
    """A solver's decisions. Starts, curtailment, shortfall, surplus, reserve and cost all follow from them."""

    on: Bools
    """[unit, step]"""
    mw: Floats
    """[unit, step]"""
    assumed_mw: Floats
    """[series, step]: the expected values, or the levels that a relaxed plan chose."""
