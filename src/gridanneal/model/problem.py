"""One horizon to be planned, and a plan for it."""

from dataclasses import dataclass, field, replace
from enum import Flag, auto

import numpy as np

from gridanneal.model.fleet import Fleet
from gridanneal.model.forecast import Forecast, Outcomes
from gridanneal.model.storage import NO_STORAGE, DeviationLimit, Storage
from gridanneal.util.arrays import Bools, Floats, FrozenArrays

MODELS = ("expected", "relaxed", "recourse")


class Feature(Flag):
    """The optional parts of a problem. Each solver declares which it supports."""

    RAMPS = auto()
    """Ramp rates, or start-up and shut-down capabilities."""
    RESERVE = auto()
    STORAGE = auto()
    FORCED_OUTAGES = auto()
    HARD_BALANCE = auto()
    DEVIATION_LIMIT = auto()


@dataclass(frozen=True, eq=False)
class Problem(FrozenArrays):
    """Minimise production and start costs, plus shortfall and surplus at their prices, over all steps.

    The recourse model minimises instead: the start costs, plus each step's settled cost summed over `outcomes` by their
    `weight`, with the stores following the plan; plus, in steps that ask for reserve, the shortfall of the plan as
    written at its price, so that reserve is not held by shedding load for free. Its plan is written for the expected
    values, without fast starts.
    """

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
    storage: Storage = NO_STORAGE
    outage_rate: Floats = field(default_factory=lambda: np.zeros(0))
    """By unit, or empty: the chance of being out in any one step. Solvers see it through `outcomes.failed`."""
    deviation_limit: DeviationLimit | None = None
    """Binds the relaxed model alone."""

    @property
    def steps(self) -> int:
        return len(self.reserve_mw)

    @property
    def features(self) -> Feature:
        fleet = self.fleet
        used = {
            Feature.RAMPS: fleet.ramp_limited | (np.minimum(fleet.start_limit_mw, fleet.stop_limit_mw) < fleet.max_mw),
            Feature.RESERVE: self.reserve_mw,
            Feature.STORAGE: len(self.storage),
            Feature.FORCED_OUTAGES: self.outage_rate,
            Feature.HARD_BALANCE: self.hard_balance,
            Feature.DEVIATION_LIMIT: self.deviation_limit is not None,
        }
        return Feature(sum(feature.value for feature, values in used.items() if np.any(np.asarray(values))))

    def for_model(self, model: str) -> "Problem":
        """Stores that back a relaxed plan's deviations are kept for that, so the plan itself has none to use."""
        return replace(self, storage=NO_STORAGE) if model == "relaxed" and self.deviation_limit else self


@dataclass(frozen=True, eq=False)
class Plan(FrozenArrays):
    """A solver's decisions. Starts, curtailment, shortfall, surplus, reserve and cost all follow from them."""

    on: Bools
    """[unit, step]"""
    mw: Floats
    """[unit, step]"""
    assumed_mw: Floats
    """[series, step]: the expected values, or the levels that a relaxed plan chose."""
    charge_mw: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    """[store, step], as is `discharge_mw`."""
    discharge_mw: Floats = field(default_factory=lambda: np.zeros((0, 1)))

    @property
    def storing_mw(self) -> Floats:
        """By step: what all stores take from the grid, less what they give."""
        return (self.charge_mw - self.discharge_mw).sum(axis=0) + np.zeros(self.on.shape[-1])
