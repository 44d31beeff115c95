"""What `recourse` fixes with the commitment: the stores' flows, firm trades, and each step's allotment of a budget.

A step's weighted cost is convex and piecewise linear in those, so Kelley's cutting planes find the best exactly.
"""

import time
from dataclasses import dataclass, replace
from functools import cached_property

import highspy
import numpy as np

from gridanneal.dispatch.highs_runs import MOST_BRANCHING_S, run_until, run_with_binaries
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.multi_period_lp import add_budgets, add_offers
from gridanneal.dispatch.offers import Offers, build_offers, offers_as_written
from gridanneal.dispatch.outcomes import OutcomeDispatch, Settled
from gridanneal.dispatch.storage_lp import TIE_PRICE, add_storage
from gridanneal.dispatch.trades import add_trades
from gridanneal.model import Bools, Floats, Ints, NetLoad, Outcomes, Problem

_MOST_ROUNDS = 60
_SHARE_OF_COST = 1e-9
_NEGLIGIBLE_COST_PER_H = 1e-6


@dataclass(frozen=True, eq=False)
class Schedule:
    charge_mw: Floats
    """[store, step], as are the next two."""
    discharge_mw: Floats
    spill_mw: Floats
    traded_mw: Floats
    """[market, step]: the firm trades."""
    outcomes: OutcomeDispatch
    """With each unit held to its allotments."""
    is_rounded: bool = False
    """Some store was told which way to work, and another choice may be cheaper."""

    @property
    def load_mw(self) -> Floats:
        return (self.charge_mw - self.discharge_mw).sum(axis=0) - self.traded_mw.sum(axis=0)


def best_schedule(problem: Problem, on: Bools, load: NetLoad | None, deadline: float, branch: bool) -> Schedule:
    """`load` is the one that the plan is written for, if that counts. With `branch`, binaries choose stores' ways."""
    if len(problem.storage) or len(problem.budgets) or len(problem.markets.firm_part.open_prices):
        return _CuttingPlanes(problem, on, load).schedule(deadline, branch)
    idle_mw, untraded_mw = np.zeros((0, problem.steps)), np.zeros((len(problem.markets), problem.steps))
    return Schedule(idle_mw, idle_mw, idle_mw, untraded_mw, OutcomeDispatch(problem, on, problem.outcomes))


def settle_outcomes(problem: Problem, on: Bools, outcomes: Outcomes) -> Settled:
    """Each outcome's dispatch, with the best allotments. Stores and firm trades are the caller's to add to the load."""
    return allotted_outcomes(problem, on, outcomes).settle(np.zeros(problem.steps))


def allotted_outcomes(problem: Problem, on: Bools, outcomes: Outcomes) -> OutcomeDispatch:
    return best_schedule(replace(problem.around_schedule(), outcomes=outcomes), on, None, np.inf, False).outcomes


class _CuttingPlanes:
    """A cost curve that is not convex counts as its hull."""

    def __init__(self, problem: Problem, on: Bools, load: NetLoad | None) -> None:
        self._true_problem, self._on, fleet = problem, on, problem.fleet
        if fleet.non_convex.any():
            problem = replace(problem, fleet=replace(fleet, segment_cost_per_mwh=fleet.hull_cost_per_mwh))
        self._problem = problem
        self._program = program = Program(problem.money_unit)
        self._stores = add_storage(program, problem, 1 / problem.step_h, TIE_PRICE)
        self._trades = add_trades(program, problem.markets.firm_part, problem.steps, 1.0, TIE_PRICE)
        self._cost, intake = (
            program.add_columns(np.full(problem.steps, one), lower=-np.inf) for one in (program.money_unit, 0.0)
        )
        defined = program.add_rows(np.zeros(problem.steps), 0.0)
        program.add_terms(defined, intake)
        self._stores.add_intake(program, defined, -1.0)
        self._trades.add_supply(program, defined)
        self._offers = offers = build_offers(problem.around_schedule(), on, settle=False)
        self._budgeted = np.unique(problem.budgets.unit)
        room_mw = offers.limits.high_mw - offers.limits.low_mw
        allotted = program.add_columns(0.0, room_mw, where=problem.budgets.limits_unit(len(on))[:, None])
        add_budgets(program, problem.budgets, offers.spare_mw, allotted)
        self._columns = np.vstack([intake, allotted[self._budgeted]])
        """[variable, step]: the load that is scheduled, and then each allotment above the unit's floor."""
        if load is not None:
            _add_plan_as_written(program, problem, offers, load, intake, self._stores.reserve)
        # Each round takes few pivots, so scaling and edge weights would cost more than they save.
        plain = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 0}
        self._highs = program.to_highs(presolve="off", solver="simplex", **plain)
        # Costs are counted from those with nothing scheduled or held back, which keeps the programme's numbers small.
        resting_mw = np.vstack([np.zeros(problem.steps), room_mw[self._budgeted]])
        self._resting_cost, slope = self._cost_and_slope(resting_mw)
        self._add_tangents(np.ones(problem.steps, np.bool_), -(slope * resting_mw).sum(axis=0), slope)

    def schedule(self, deadline: float, branch: bool) -> Schedule:
        values, is_rounded, stores = self._converge(deadline), False, self._stores
        while stores.round_directions(self._highs, values):
            values, is_rounded = self._converge(deadline), True
        if branch and is_rounded:
            stores.add_directions(self._program)
            last_round_at = time.perf_counter() + MOST_BRANCHING_S
            while self._tighten(values := np.array(run_with_binaries(self._program, deadline).col_value)):
                if time.perf_counter() > last_round_at:
                    break
        outcomes = self._dispatch(self._true_problem, values[self._columns])
        flows_mw = (*stores.flows_mw(values), stores.spill_mw(values), self._trades.traded_mw(values))
        return Schedule(*flows_mw, outcomes, is_rounded)

    def _converge(self, deadline: float) -> Floats:
        for _ in range(_MOST_ROUNDS * min(len(self._columns), 4)):
            values = np.array(run_until(self._highs, deadline).col_value)
            if not self._tighten(values):
                break
        return values

    def _tighten(self, values: Floats) -> bool:
        """Adds a tangent in each step whose cost the programme underrates. Returns whether there was any."""
        point_mw = values[self._columns]
        cost, slope = self._cost_and_slope(point_mw)
        extra_cost = cost - self._resting_cost
        missed = extra_cost - values[self._cost] > _SHARE_OF_COST * np.abs(cost) + _NEGLIGIBLE_COST_PER_H
        if missed.any():
            self._add_tangents(missed, extra_cost - (slope * point_mw).sum(axis=0), slope)
        return bool(missed.any())

    @cached_property
    def _outcomes(self) -> OutcomeDispatch:
        """Without budgets, it serves every round."""
        return OutcomeDispatch(self._problem, self._on, self._problem.outcomes)

    def _dispatch(self, problem: Problem, point_mw: Floats) -> OutcomeDispatch:
        if problem is self._problem and not len(self._budgeted):
            return self._outcomes
        allotted_mw = self._offers.limits.high_mw.copy()
        allotted_mw[self._budgeted] = self._offers.limits.low_mw[self._budgeted] + point_mw[1:]
        return OutcomeDispatch(problem, self._on, problem.outcomes, allotted_mw)

    def _cost_and_slope(self, point_mw: Floats) -> tuple[Floats, Floats]:
        """In `money_unit`s. The slope is shaped like the point."""
        problem, outcomes = self._problem, self._problem.outcomes
        settled, weight = self._dispatch(problem, point_mw).settle(point_mw[0]), outcomes.weight / problem.money_unit
        slopes = [(weight * settled.price).sum(axis=0)]
        for unit, allotted_mw in zip(self._budgeted, point_mw[1:], strict=True):
            ends_mw = problem.fleet.segment_mw[unit, :-1].cumsum()
            segment = np.searchsorted(ends_mw, self._offers.limits.low_mw[unit] + allotted_mw, side="right")
            cost = np.broadcast_to(self._offers.offer_price[unit], (len(ends_mw) + 1, problem.steps))
            margin = np.maximum(settled.price - cost[segment, np.arange(problem.steps)], 0.0)
            slopes.append(-(weight * margin * (~outcomes.failed[..., unit] if outcomes.failed.size else 1)).sum(axis=0))
        return (weight * settled.step_cost).sum(axis=0) / problem.step_h, np.array(slopes)

    def _add_tangents(self, steps: Bools, intercept: Floats, slope: Floats) -> None:
        """To the solver, which goes on from its basis, and to the programme, in case it is solved with binaries."""
        columns = np.vstack([self._cost, self._columns]).T[steps]
        coefficients = np.vstack([np.ones(len(steps)), -slope]).T[steps]
        _add_rows(self._highs, intercept[steps], columns, coefficients)
        self._program.add_terms(self._program.add_rows(intercept[steps])[:, None], columns, coefficients)


def _add_plan_as_written(
    program: Program, problem: Problem, offers: Offers, load: NetLoad, intake: Ints, held: Ints
) -> None:
    """At what it adds to the recourse objective: its imbalance and its missing reserve."""
    if not (
        problem.hard_balance or problem.reserve_mw.any() or problem.fleet.ramp_limited.any() or len(problem.budgets)
    ):
        # Then only the capacity that is on counts, and a row for each step says it all.
        spare_mw = (offers.floor_mw + offers.offer_mw.sum(axis=1)).sum(axis=0) - load.residual_mw
        rows = program.add_rows(upper=spare_mw + offers.markets.buy_mw.sum(axis=0))
        program.add_terms(rows, intake)
        program.add_terms(rows, program.add_columns(np.full(problem.steps, problem.written_shortfall_price)), -1.0)
        return
    at = add_offers(program, offers_as_written(problem, offers), load)
    program.add_terms(at.balance, intake, -1.0)
    program.add_terms(at.reserve, held, -1.0)


def _add_rows(highs: highspy.Highs, lower: Floats, columns: Ints, coefficients: Floats) -> None:
    starts = columns.shape[1] * np.arange(len(lower), dtype=np.int32)
    entries = columns.ravel().astype(np.int32), coefficients.ravel()
    highs.addRows(len(lower), lower, np.full(len(lower), np.inf), columns.size, starts, *entries)
