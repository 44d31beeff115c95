"""One horizon to be planned, and a plan for it."""

from dataclasses import dataclass, field, replace
from enum import Flag, auto
from functools import cached_property

import numpy as np

from gridanneal.model.budgets import NO_BUDGETS, Budgets
from gridanneal.model.fleet import Fleet
from gridanneal.model.forecast import Forecast, Outcomes
from gridanneal.model.markets import NO_MARKETS, Markets
from gridanneal.model.network import BusPlan, Network
from gridanneal.model.storage import NO_STORAGE, DeviationLimit, Storage
from gridanneal.util.arrays import Bools, Floats, FrozenArrays

MODELS = ("expected", "relaxed", "recourse")
LAST_RESORT = 1000.0
"""Where the load is firm, shedding counts this many times its price against a start."""

_MISSED_LEVEL_SHARE = 0.9
_LAST_RESORT_SHARE = 0.1
_USUAL_PRICES = (1.0, 1000.0)
_ROUNDING_SHARE = 1e-9


class Feature(Flag):
    """The optional parts of a problem. Each solver declares which it supports."""

    RAMPS = auto()
    """Ramp rates, or start-up and shut-down capabilities."""
    RESERVE = auto()
    STORAGE = auto()
    FORCED_OUTAGES = auto()
    HARD_BALANCE = auto()
    DEVIATION_LIMIT = auto()
    NON_CONVEX_COSTS = auto()
    COSTS_BY_STEP = auto()
    MUST_RUN_HOURS = auto()
    ENERGY_BUDGETS = auto()
    MARKETS = auto()
    CURTAILMENT_PRICE = auto()
    DETAILED_STORAGE = auto()
    """A store's floor, wear, losses, inflow, outages, reserve, or power of its own for charging."""
    NETWORK = auto()


@dataclass(frozen=True, eq=False)
class Problem(FrozenArrays):
    """Minimise the costs of production, starts, trades and wear, plus all that has a price here.

    The recourse model minimises instead: the start costs, plus each step's settled cost summed over `outcomes` by their
    `weight`, with the stores and firm trades following the plan; plus the imbalance, missing reserve and missed levels
    of the plan as written. That is written for the expected values, with the units that are on.
    """

    fleet: Fleet
    forecast: Forecast
    outcomes: Outcomes
    step_h: float
    published_steps: int
    """The day itself; later steps are look-ahead."""
    reserve_mw: Floats
    """By step: the spinning reserve to hold."""
    shortfall_price: float
    surplus_price: float
    hard_balance: bool = False
    """Shortfall and surplus are violations. Their prices then only steer a search."""
    storage: Storage = NO_STORAGE
    outage_rate: Floats = field(default_factory=lambda: np.zeros(0))
    """By unit, or empty: the chance of being out in any one step. Solvers see it through `outcomes.failed`."""
    deviation_limit: DeviationLimit | None = None
    """Binds the relaxed model alone."""
    reserve_price: float | None = None
    """Per MW and hour of missing reserve. None makes the reserve a hard rule."""
    firm_load: bool = False
    """Shortfall is a last resort, even where its price is below that of the start which avoids it."""
    firmness: float = 1.0
    """How many times the imbalance and missed levels of a recourse plan as written count."""
    markets: Markets = NO_MARKETS
    budgets: Budgets = NO_BUDGETS
    curtailment_price: float = 0.0
    """At most `surplus_price`, so that renewables are curtailed before anything is left over."""
    network: Network | None = None
    """None is one bus. With a network, `outcomes` has `series_mw` unless the problem `is_certain`."""
    hard_surplus: bool = False
    """With a network: surplus is a violation, while shortfall has its price."""

    @property
    def steps(self) -> int:
        return len(self.reserve_mw)

    @property
    def missed_level_price(self) -> Floats:
        """By store, per MWh below a step's `least_mwh`. All such steps together cost less than shedding load."""
        levels = np.maximum((self.storage.least_mwh > 0).sum(axis=1), 1)
        return _MISSED_LEVEL_SHARE * self.written_shortfall_price * self.storage.efficiency / levels

    @property
    def forbids_surplus(self) -> bool:
        return self.hard_balance or self.hard_surplus

    @property
    def written_shortfall_price(self) -> float:
        return self.shortfall_price * self.firmness

    @property
    def written_surplus_price(self) -> float:
        """For `recourse`, whose outcomes pay for surplus, but cannot show the kind that ramps force."""
        return self.surplus_price * self.firmness * bool(self.fleet.ramp_limited.any())

    @property
    def written_overload_price(self) -> Floats:
        """By line, for `recourse`. One far below `shortfall_price` is a cost like fuel, which only outcomes pay."""
        price = self.network.overload_price if self.network else np.zeros(0)
        return np.where(price >= _LAST_RESORT_SHARE * self.shortfall_price, price * self.firmness, 0.0)

    @cached_property
    def money_unit(self) -> float:
        """A power of ten, counted in which the fleet's prices are of the size that numerical tolerances assume."""
        price = self.fleet.typical_cost_per_mwh or self.shortfall_price / 100
        return 1.0 if _USUAL_PRICES[0] <= price <= _USUAL_PRICES[1] else float(10 ** np.floor(np.log10(price) - 1))

    @cached_property
    def is_certain(self) -> bool:
        """Every outcome is the expected net load, with no failure."""
        outcomes, load = self.outcomes, self.forecast.net_load(self.forecast.expected_mw)
        pairs = (outcomes.demand_mw, load.demand_mw), (outcomes.curtailable_mw, load.curtailable_mw)
        rounding_mw = _ROUNDING_SHARE * np.abs(self.forecast.expected_mw).max(initial=0.0)
        differs = np.any([np.abs(outcome_mw - mean_mw) > rounding_mw for outcome_mw, mean_mw in pairs], axis=0)
        if outcomes.series_mw.size:
            differs |= (np.abs(outcomes.series_mw - self.forecast.expected_mw[:, None]) > rounding_mw).any(axis=0)
        return not (differs & (outcomes.weight > 0)).any() and not outcomes.failed.any()

    def solved_as(self, model: str) -> str:
        """With nothing uncertain there is nothing to settle: the one outcome is the plan as written.

        With lines, where `relaxed` has no close bound, it is `expected` too if it has no levels to choose from.
        """
        has_no_choice = model == "relaxed" and self.network and (self.forecast.level_count == 1).all()
        return "expected" if has_no_choice or (model == "recourse" and self.is_certain) else model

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
            Feature.NON_CONVEX_COSTS: fleet.non_convex,
            Feature.COSTS_BY_STEP: fleet.extra_cost_per_mwh,
            Feature.MUST_RUN_HOURS: fleet.must_make_mw,
            Feature.ENERGY_BUDGETS: len(self.budgets),
            Feature.MARKETS: len(self.markets),
            Feature.CURTAILMENT_PRICE: self.curtailment_price,
            Feature.DETAILED_STORAGE: not self.storage.is_plain,
            Feature.NETWORK: self.network is not None,
        }
        return Feature(sum(feature.value for feature, values in used.items() if np.any(np.asarray(values))))

    def around_schedule(self, stores_hold_mw: Floats | float = 0.0) -> "Problem":
        """What is left to dispatch once the stores and the firm trades are fixed, and counted as load."""
        reserve_mw = np.maximum(self.reserve_mw - stores_hold_mw, 0.0)
        return replace(self, storage=NO_STORAGE, markets=self.markets.flexible_part, reserve_mw=reserve_mw)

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
    spill_mw: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    """[store, step]: inflow that is let go. Empty: only what would overflow."""
    traded_mw: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    """[market, step]: bought, or if negative sold. Empty: nothing."""
    at_buses: BusPlan | None = None
    """With a network, where shortfall, surplus and curtailment are decisions too."""

    @property
    def storing_mw(self) -> Floats:
        """By step: what all stores take from the grid, less what they give."""
        return (self.charge_mw - self.discharge_mw).sum(axis=0) + np.zeros(self.on.shape[-1])

    @property
    def bought_mw(self) -> Floats:
        """By step: all purchases less all sales."""
        return self.traded_mw.sum(axis=0) + np.zeros(self.on.shape[-1])

    def firm_traded_mw(self, markets: Markets) -> Floats:
        """[market, step]"""
        return self.traded_mw * markets.firm if self.traded_mw.size else np.zeros(markets.price.shape)

    def scheduled_mw(self, markets: Markets) -> Floats:
        """By step: the load that is fixed with the commitment, which is the stores' intake and the firm sales."""
        return self.storing_mw - self.firm_traded_mw(markets).sum(axis=0)
