"""One step's dispatch: a merit order that is anchored on the plan.

All that the plan uses ranks before all that it does not. So with no error the plan stands, whatever ramps, stores or
cost curves shaped it; more load takes the cheapest unused blocks, and less load drops the dearest used ones.
"""

import numpy as np

from gridanneal.evaluation.replay.balance import Balance
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.offers import SIDES, UNPLANNED, USED, Offered, Offers
from gridanneal.evaluation.replay.supply import Supply, ample_mw, between, imbalance_prices, negligible_mw
from gridanneal.model import Floats, Plan, Problem


class OneBusBalancer:
    def __init__(self, problem: Problem, plan: Plan, commitment: Commitment, offers: Offers, series_mw: Floats) -> None:
        self._problem, self._commitment, self._offers = problem, commitment, offers
        self._load = problem.forecast.net_load(series_mw)
        self._ample_mw, self._negligible_mw = ample_mw(problem), negligible_mw(problem)
        self._imbalance_price = np.tile(imbalance_prices(problem), 2)
        self._imbalances: dict[int, tuple[Floats, Offered]] = {}

        assumed = problem.forecast.net_load(plan.assumed_mw)
        gap_mw = assumed.residual_mw + plan.storing_mw - plan.bought_mw - plan.mw.sum(axis=0)
        self._planned_surplus_mw = np.maximum(-gap_mw - assumed.curtailable_mw, 0.0)
        # Load that a plan sheds beside a reserve may be shed for it, and the reserve is released.
        self._planned_gap_mw = np.minimum(gap_mw, 0.0) if problem.reserve_mw.any() else gap_mw

    def balance(self, step: int) -> Balance:
        curtailable_mw = float(self._load.curtailable_mw[step])
        residual_mw = float(self._load.demand_mw[step]) - curtailable_mw
        low_mw, (units, *others) = self._offers.blocks(step, residual_mw)
        if step not in self._imbalances:
            self._imbalances[step] = self._imbalance(step, residual_mw, curtailable_mw, len(low_mw))
        least_mw, imbalance = self._imbalances[step]
        low_mw = np.concatenate([low_mw, least_mw])
        blocks = _anchored(Offered.joined([units, imbalance, *others]), self._negligible_mw)
        floor_mw = low_mw.sum() + self._problem.fleet.min_mw @ self._commitment.on[:, step]
        supply = Supply(np.array([floor_mw]), blocks.mw[None], blocks.price[None])

        begin_mw = supply.edges_mw[0, :-1]
        taken_mw = np.minimum(np.maximum(residual_mw - begin_mw, 0.0), blocks.mw)
        mw = low_mw + np.bincount(blocks.owner, taken_mw, len(low_mw))
        marginal = max(int(np.searchsorted(begin_mw, residual_mw - self._negligible_mw)) - 1, 0)
        planned_mw = floor_mw - self._offers.unplanned_mw(step, low_mw) + blocks.mw @ (blocks.side == USED)
        price = float(blocks.price[marginal]) if len(blocks.price) else 0.0
        by_kind_mw = self._offers.by_kind(mw)
        return Balance(*by_kind_mw, supply, residual_mw, price, max(mw[-1], 0.0), residual_mw - planned_mw)

    def _imbalance(self, step: int, residual_mw: float, curtailable_mw: float, owner: int) -> tuple[Floats, Offered]:
        """Where its blocks begin, and those."""
        gap_mw = self._ample_mw + abs(residual_mw)
        low_mw = -curtailable_mw - gap_mw
        anchor_mw = max(self._planned_gap_mw[step], -curtailable_mw - self._planned_surplus_mw[step])
        edges_mw = np.array([low_mw, -curtailable_mw, 0.0, gap_mw])
        mw = between(edges_mw, np.array([low_mw, anchor_mw]), np.array([anchor_mw, np.inf]))
        return np.array([low_mw]), Offered(mw.ravel(), self._imbalance_price, SIDES.repeat(3), np.full(6, owner))


def _anchored(blocks: Offered, negligible_mw: float) -> Offered:
    """In merit order, with no used block above the plan's marginal price and no unused one below it."""
    blocks = blocks.part(np.argsort(blocks.price, kind="stable"))
    mw, price, side, owner = blocks.mw, blocks.price, blocks.side, blocks.owner
    marginal = np.searchsorted((mw * (side != UNPLANNED)).cumsum(), mw @ (side == USED) - negligible_mw)
    if marginal < len(price):
        price = np.where(side * (price - price[marginal]) < 0, price[marginal], price)
    order = np.lexsort((side, price))
    return Offered(mw[order], price[order], side[order], owner[order])
