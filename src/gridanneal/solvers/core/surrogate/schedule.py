"""What links the steps, and so cannot be costed step by step: the search holds it to a schedule, or lets it give."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import stores_hold_mw
from gridanneal.model import Floats, Markets, Plan, Problem
from gridanneal.solvers.core.surrogate.storage import storing_to_reach_levels

_LEAST_ALLOTTED_SHARE = 1e-3
"""Of a unit's room. With none at all, it would see no reason to be on where its water is worth using."""


class Schedule(NamedTuple):
    storing_mw: Floats
    """By step, as is the reserve that the stores hold."""
    held_mw: Floats
    traded_mw: Floats
    """[market, step]"""
    budgeted_mw: Floats
    """[budget, step]: the output of its unit."""

    @classmethod
    def idle(cls, problem: Problem) -> "Schedule":
        by_step = np.zeros((2, problem.steps))
        return cls(*by_step, *(np.zeros((len(rows), problem.steps)) for rows in (problem.markets, problem.budgets)))

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> "Schedule":
        traded_mw = plan.traded_mw if plan.traded_mw.size else np.zeros((len(problem.markets), problem.steps))
        storing_mw, held_mw = storing_to_reach_levels(problem, plan), stores_hold_mw(problem, plan)
        return cls(storing_mw, held_mw, traded_mw, plan.mw[problem.budgets.unit])

    def towards(self, other: "Schedule", share: float) -> "Schedule":
        return Schedule._make(
            own + share * (its - own) if own.size else own for own, its in zip(self, other, strict=True)
        )

    def firm_load_mw(self, markets: Markets) -> Floats:
        return -(self.traded_mw * markets.firm).sum(axis=0)

    def leeway(self, markets: Markets, give: float) -> Markets:
        """The firm markets, for trading a share of their size more or less than scheduled."""
        most_mw = give * (markets.buy_mw + markets.sell_mw)
        buy_mw, sell_mw = (
            np.clip(mw, 0.0, most_mw) for mw in (markets.buy_mw - self.traded_mw, markets.sell_mw + self.traded_mw)
        )
        return replace(markets, buy_mw=buy_mw, sell_mw=sell_mw).firm_part

    def allotted_mw(self, problem: Problem, give: float) -> Floats:
        """[unit, step], above `min_mw`: the scheduled output, with what the budget has left and a share of the rest."""
        fleet, budgets = problem.fleet, problem.budgets
        room_mw = np.maximum(fleet.available_mw[budgets.unit] - self.budgeted_mw, 0.0) * budgets.steps
        spare_mw = budgets.mwh / problem.step_h - (self.budgeted_mw * budgets.steps).sum(axis=1)
        share = np.clip(spare_mw / np.maximum(room_mw.sum(axis=1), 1e-9), 0.0, 1.0) + max(give, _LEAST_ALLOTTED_SHARE)
        above_mw = np.maximum(self.budgeted_mw - fleet.min_mw[budgets.unit, None], 0.0) + share[:, None] * room_mw
        allotted_mw = np.full(fleet.available_mw.shape, np.inf)
        np.minimum.at(allotted_mw, budgets.unit, np.where(budgets.steps, above_mw, np.inf))
        return allotted_mw
