"""The one schedule of the stores that is best over all outcomes, by Kelley's cutting planes.

A step's weighted cost is convex and piecewise linear in the stores' intake, so a finite number of tangents is exact.
"""

import time
from dataclasses import replace

import highspy
import numpy as np

from gridanneal.dispatch.highs_runs import MOST_BRANCHING_S, run_until, run_with_binaries
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.multi_period_lp import add_offers
from gridanneal.dispatch.offers import broken_rule_price, build_offers
from gridanneal.dispatch.outcomes import OutcomeDispatch
from gridanneal.dispatch.storage_lp import WEAR_PRICE, add_storage
from gridanneal.model import Bools, Floats, Ints, NetLoad, Problem

_MOST_ROUNDS = 60
_SHARE_OF_COST = 1e-9
_NEGLIGIBLE_COST_PER_H = 1e-6


class StorageSchedule:
    """`load` is the one that the plan is written for. A cost curve that is not convex counts as its hull."""

    def __init__(self, problem: Problem, on: Bools, load: NetLoad, outcomes: OutcomeDispatch) -> None:
        if problem.fleet.non_convex.any():
            problem = replace(
                problem, fleet=replace(problem.fleet, segment_cost_per_mwh=problem.fleet.hull_cost_per_mwh)
            )
            outcomes = OutcomeDispatch(problem, on, problem.outcomes)
        self._problem, self._outcomes = problem, outcomes
        self._program = program = Program(problem.money_unit)
        self._stores = add_storage(program, problem, 1 / problem.step_h, WEAR_PRICE)
        self._cost, self._intake = (
            program.add_columns(np.full(problem.steps, one), lower=-np.inf) for one in (program.money_unit, 0.0)
        )
        defined = program.add_rows(np.zeros(problem.steps), 0.0)
        program.add_terms(defined, self._intake)
        self._stores.add_intake(program, defined, -1.0)
        _add_plan_as_written(program, problem, on, load, self._intake)
        # Each round takes few pivots, so scaling and edge weights would cost more than they save.
        plain = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 0}
        self._highs = program.to_highs(presolve="off", solver="simplex", **plain)
        # Costs are counted from those with the stores at rest, which keeps the programme's numbers small.
        self._resting_cost, slope = self._cost_and_slope(np.zeros(problem.steps))
        self._add_tangents(np.ones(problem.steps, np.bool_), np.zeros(problem.steps), slope)
        self.is_rounded = False
        """Some store was told which way to work, and another choice may be cheaper."""

    def flows_mw(self, deadline: float, branch: bool) -> tuple[Floats, Floats]:
        """Charge and discharge, [store, step]. With `branch`, binaries choose the ways where rounding had to."""
        values = self._converge(deadline)
        while self._stores.round_directions(self._highs, values):
            values, self.is_rounded = self._converge(deadline), True
        if branch and self.is_rounded:
            self._stores.add_directions(self._program)
            last_round_at = time.perf_counter() + MOST_BRANCHING_S
            while self._tighten(values := np.array(run_with_binaries(self._program, deadline).col_value)):
                if time.perf_counter() > last_round_at:
                    break
        return self._stores.flows_mw(values)

    def _converge(self, deadline: float) -> Floats:
        for _ in range(_MOST_ROUNDS):
            values = np.array(run_until(self._highs, deadline).col_value)
            if not self._tighten(values):
                break
        return values

    def _tighten(self, values: Floats) -> bool:
        """Adds a tangent in each step whose cost the programme underrates. Returns whether there was any."""
        intake_mw = values[self._intake]
        cost, slope = self._cost_and_slope(intake_mw)
        extra_cost = cost - self._resting_cost
        missed = extra_cost - values[self._cost] > _SHARE_OF_COST * np.abs(cost) + _NEGLIGIBLE_COST_PER_H
        if missed.any():
            self._add_tangents(missed, extra_cost - slope * intake_mw, slope)
        return bool(missed.any())

    def _cost_and_slope(self, intake_mw: Floats) -> tuple[Floats, Floats]:
        """In `money_unit`s."""
        settled, weight = self._outcomes.settle(intake_mw), self._problem.outcomes.weight / self._program.money_unit
        return (weight * settled.step_cost).sum(axis=0) / self._problem.step_h, (weight * settled.price).sum(axis=0)

    def _add_tangents(self, steps: Bools, intercept: Floats, slope: Floats) -> None:
        """To the solver, which goes on from its basis, and to the programme, in case it is solved with binaries."""
        columns = np.column_stack([self._cost, self._intake])[steps]
        coefficients = np.column_stack([np.ones(len(slope)), -slope])[steps]
        _add_rows(self._highs, intercept[steps], columns, coefficients)
        self._program.add_terms(self._program.add_rows(intercept[steps])[:, None], columns, coefficients)


def _add_plan_as_written(program: Program, problem: Problem, on: Bools, load: NetLoad, intake: Ints) -> None:
    """At what it adds to the recourse objective: its imbalance and its missing reserve."""
    offers = build_offers(problem, on, settle=False)
    if not (problem.hard_balance or problem.reserve_mw.any() or problem.fleet.ramp_limited.any()):
        # Then only the capacity that is on counts, and a row for each step says it all.
        spare_mw = (offers.floor_mw + offers.offer_mw.sum(axis=1)).sum(axis=0) - load.residual_mw
        rows = program.add_rows(upper=spare_mw)
        program.add_terms(rows, intake)
        program.add_terms(rows, program.add_columns(np.full(problem.steps, problem.written_shortfall_price)), -1.0)
        return
    broken_price = broken_rule_price(problem) / problem.storage.efficiency.min() ** 2
    free = replace(
        offers,
        offer_price=np.zeros(offers.offer_price.shape),
        shortfall_price=broken_price if problem.hard_balance else problem.written_shortfall_price,
        surplus_price=broken_price if problem.hard_balance else problem.written_surplus_price,
        reserve_missing_price=2 * broken_price if problem.reserve_price is None else problem.reserve_price,
    )
    program.add_terms(add_offers(program, free, load).balance, intake, -1.0)


def _add_rows(highs: highspy.Highs, lower: Floats, columns: Ints, coefficients: Floats) -> None:
    starts = columns.shape[1] * np.arange(len(lower), dtype=np.int32)
    entries = columns.ravel().astype(np.int32), coefficients.ravel()
    highs.addRows(len(lower), lower, np.full(len(lower), np.inf), columns.size, starts, *entries)
