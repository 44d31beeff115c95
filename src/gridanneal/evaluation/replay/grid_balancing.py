"""One step's dispatch with a network: the same blocks as on one bus, anchored on the plan at each bus's own price."""

import numpy as np

from gridanneal.checker.accounting import store_flows_mw, trades_mw
from gridanneal.dispatch.grid.cell_clearing import clear_cells
from gridanneal.dispatch.grid.cells import BusLoad, Penalties, network_of
from gridanneal.evaluation.replay.balance import Balance
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.grid import Grid, Moves
from gridanneal.evaluation.replay.grid_trials import ANCHOR_PRICE, SHORTFALL, SURPLUS, GridTrials
from gridanneal.evaluation.replay.offers import SIDES, UNUSED, USED, Offered, Offers
from gridanneal.evaluation.replay.supply import Supply, ample_mw, imbalance_prices
from gridanneal.model import BusPlan, Floats, Ints, Plan, Problem

_NUDGE_SHARE = 1e-4
"""Blocks of this share of their width move no flow to a limit that the plan does not reach."""
_ANCHOR_RANGE = 30.0
"""In `money_unit`s per MWh. A block that is this far on the wrong side of its bus's price has half the margin."""


class GridBalancer:
    """The owners of blocks are the units, stores and markets, and then each kind of imbalance at each bus."""

    def __init__(self, problem: Problem, plan: Plan, commitment: Commitment, offers: Offers, series_mw: Floats) -> None:
        assert plan.at_buses is not None
        self._problem, self._commitment, self._offers = problem, commitment, offers
        self._network = network = network_of(problem)
        self._load = BusLoad.of(problem, series_mw)
        self._grid = Grid(problem, ample_mw(problem) + np.abs(problem.forecast.level_mw).max(axis=(1, 2)).sum())
        self._injection_mw, self._residual_mw = self._load.injection_mw, self._load.total.residual_mw
        self._plant_bus = np.concatenate([network.unit_bus, network.store_bus, network.market_bus])
        self._bus = np.concatenate([self._plant_bus, np.tile(np.arange(len(network.buses)), 3)])
        self._imbalance_price = np.tile(imbalance_prices(problem).repeat(len(network.buses)), 2)
        self._anchor_price: dict[int, Floats] = {}

        charge_mw, discharge_mw = store_flows_mw(problem, plan)
        plant_mw = np.vstack([plan.mw, discharge_mw - charge_mw, trades_mw(problem, plan)])
        imbalance_mw = np.array([plan.at_buses.surplus_mw, plan.at_buses.curtailed_mw, plan.at_buses.shortfall_mw])
        self._planned_mw = BusLoad.of(problem, plan.assumed_mw).plus(self._plant_bus, plant_mw).injection_mw
        self._planned_mw += imbalance_mw[SHORTFALL] - imbalance_mw[:SHORTFALL].sum(axis=0)
        # Load that a plan sheds beside a reserve may be shed for it, and the reserve is released.
        imbalance_mw[SHORTFALL] *= not problem.reserve_mw.any()
        self._planned_imbalance_mw = np.maximum(imbalance_mw, 0.0)

    def balance(self, step: int) -> Balance:
        fleet, residual_mw = self._problem.fleet, float(self._residual_mw[step])
        low_mw, parts = self._offers.blocks(step, residual_mw)
        floor_mw = low_mw.copy()
        floor_mw[: len(fleet)] += fleet.min_mw * self._commitment.on[:, step]
        plant = Offered.joined(parts)
        least_mw, imbalance = self._imbalance(step, floor_mw, plant)
        blocks, floor_mw = Offered.joined([plant, imbalance]), np.concatenate([floor_mw, least_mw])
        used_mw = blocks.mw * (blocks.side == USED)
        anchor_mw = floor_mw + np.bincount(blocks.owner, used_mw, len(floor_mw))
        injection_mw = self._injection_mw[:, step] + np.bincount(self._bus, anchor_mw)
        bus = self._bus[blocks.owner]
        moves = _moves(blocks, bus, blocks.mw, price := self._anchored_price(step, blocks, bus))

        moved = self._grid.cleared(step, injection_mw, moves)
        taken_mw = np.bincount(blocks.owner, used_mw + moved.mw[:, 0], len(floor_mw))
        beyond_mw = residual_mw - anchor_mw.sum() + self._offers.unplanned_mw(step, low_mw)
        kind = (blocks.owner - len(low_mw)) // len(injection_mw)
        return Balance(
            *self._offers.by_kind(low_mw + taken_mw[: len(low_mw)]),
            supply=Supply.ranked(floor_mw.sum(keepdims=True), blocks.mw[None], price[None]),
            residual_mw=residual_mw,
            price=float(moved.bus_price.max()),
            shortfall_mw=float(taken_mw[-len(injection_mw) :].sum()),
            beyond_plan_mw=max(beyond_mw, moved.mw[:, 0] @ (blocks.side == UNUSED)),
            lines=GridTrials(self._problem, self._grid, step, injection_mw, moves, kind, moved),
        )

    def at_buses(self, plant_mw: Floats) -> BusPlan:
        """The cheapest imbalance and flows on links that go with what `plant_mw[owner, step]` feeds in."""
        problem = self._problem
        prices = problem.shortfall_price, problem.surplus_price, problem.curtailment_price
        penalties = Penalties.uniform(problem.steps, *prices, self._network.overload_price)
        load = self._load.plus(self._plant_bus, plant_mw)
        return clear_cells(self._grid.watched, load, penalties, [], problem.money_unit).at_buses

    def _imbalance(self, step: int, floor_mw: Floats, plant: Offered) -> tuple[Floats, Offered]:
        """By kind and bus, where its blocks begin; and those.

        A bus can shed what is sure to be drawn there, and leave over what is sure to be fed in. Of all else that the
        plan draws or feeds in there, it can do so only as far as the plan does.
        """
        load, planned_mw = self._load, self._planned_imbalance_mw[:, :, step]
        anchor_mw = floor_mw + np.bincount(plant.owner, plant.mw * (plant.side == USED), len(floor_mw))
        ceiling_mw = floor_mw + np.bincount(plant.owner, plant.mw, len(floor_mw))
        # Output that earns more than its surplus would cost is made whatever happens.
        pays = plant.price < -self._problem.surplus_price
        made_mw = floor_mw + np.bincount(plant.owner, plant.mw * pays, len(floor_mw))
        most_mw = np.array([load.fed_mw[:, step], load.curtailable_mw[:, step], load.drawn_mw[:, step]])
        for kind, ends_mw in ((SURPLUS, (made_mw, anchor_mw)), (SHORTFALL, (-ceiling_mw, -anchor_mw))):
            sure_mw, as_planned_mw = (
                most_mw[kind] + np.bincount(self._plant_bus, np.maximum(mw, 0.0), most_mw.shape[1]) for mw in ends_mw
            )
            most_mw[kind] = np.maximum(sure_mw, np.minimum(planned_mw[kind], as_planned_mw))
        used_mw = np.minimum(planned_mw, most_mw)
        used_mw[:SHORTFALL] = most_mw[:SHORTFALL] - used_mw[:SHORTFALL]
        least_mw = -most_mw
        least_mw[SHORTFALL] = 0.0
        mw, owner = np.array([used_mw, most_mw - used_mw]).ravel(), len(floor_mw) + np.arange(most_mw.size)
        return least_mw.ravel(), Offered(mw, self._imbalance_price, SIDES.repeat(most_mw.size), np.tile(owner, 2))

    def _anchored_price(self, step: int, blocks: Offered, bus: Ints) -> Floats:
        """By block, with no used one above its bus's price in the plan and no unused one below it.

        Those prices differ only across limits that the plan reaches, so with no error the plan is the cheapest.
        """
        if step not in self._anchor_price:
            nudges = _moves(blocks, bus, _NUDGE_SHARE * blocks.mw * np.abs(blocks.side), blocks.price)
            self._anchor_price[step] = self._grid.cleared(step, self._planned_mw[:, step], nudges).bus_price[:, 0]
        wrong_by = np.maximum(blocks.side * (self._anchor_price[step][bus] - blocks.price), 0.0)
        # Blocks that are moved to one price keep their order.
        money_unit = self._problem.money_unit
        margin = ANCHOR_PRICE * money_unit / (1 + wrong_by / (_ANCHOR_RANGE * money_unit))
        return blocks.price + blocks.side * (wrong_by + margin)


def _moves(blocks: Offered, bus: Ints, mw: Floats, price: Floats) -> Moves:
    """From the plan: a used block can be given up, and any other taken."""
    low_mw = -mw * (blocks.side == USED)
    return Moves(bus, low_mw[:, None], (low_mw + mw)[:, None], price[:, None])
