"""All steps at once, as a linear programme whose columns are the offers."""

import time

import highspy
import numpy as np

from gridanneal.dispatch.limits import TOLERANCE_MW, DispatchError, DispatchTimeoutError
from gridanneal.dispatch.market import Clearing, Market, fill_segments
from gridanneal.dispatch.program import Program, values_at
from gridanneal.model import Floats, Ints, NetLoad

_NEGLIGIBLE_PRICE = 1e-7


def clear_with_ramps(market: Market, load: NetLoad, unlinked: Clearing, deadline: float) -> Clearing:
    """`unlinked` is the merit order's answer, and `deadline` is on the clock of `time.perf_counter`."""
    program = Program()
    offer_mw = _split_at_knee(market)
    offers = program.add_columns(market.offer_price[..., None], offer_mw, where=offer_mw > 0)
    balance = _add_balance(program, market, load, offers)
    reserve = _add_reserve(program, market, offers, offer_mw)
    ramps = _add_ramps(program, market, offers)
    solution = _solve(program, deadline)

    duals = np.array(solution.row_dual)
    price, reserve_price = values_at(duals, balance), np.maximum(-values_at(duals, reserve), 0.0)
    # A degenerate programme has a range of duals. In a step that nothing links to another, the merit order's is one
    # of them, and the one that a planner expects.
    linked_back = (np.abs(values_at(duals, ramps)) > _NEGLIGIBLE_PRICE).any(axis=0)
    linked_back |= (reserve_price[1:] > _NEGLIGIBLE_PRICE) & offer_mw[0].any(axis=(0, 1))[:-1]
    linked = np.append(False, linked_back) | np.append(linked_back, False)
    return Clearing(
        np.clip(values_at(solution.col_value, offers), 0.0, offer_mw).sum(axis=0),
        np.where(linked, price, unlinked.price),
        np.where(linked, reserve_price, unlinked.reserve_price),
    )


def _split_at_knee(market: Market) -> Floats:
    """[part, unit, block, step]: the offers below and above the output from which the next ceiling is in reach.

    Each MW below that knee adds a MW of reserve in the next step. Those MW are also the unit's cheapest, so they are
    taken first, and the programme needs no column or row for the reserve of any one unit.
    """
    fleet, limits = market.fleet, market.limits
    below_mw = np.zeros(market.offer_mw.shape)
    if market.reserve_mw.any():
        knee_mw = np.zeros(market.on.shape)
        knee_mw[:, :-1] = np.where(market.reserve_mw > 0, limits.ceiling_mw - fleet.ramp_up_mw[:, None], 0.0)[:, 1:]
        knee_mw = np.clip(knee_mw, limits.low_mw, limits.high_mw)
        below_mw = fill_segments(fleet, knee_mw) - fill_segments(fleet, limits.low_mw)
    return np.stack([below_mw, market.offer_mw - below_mw])


def _add_balance(program: Program, market: Market, load: NetLoad, offers: Ints) -> Ints:
    floor_mw = market.floor_mw.sum(axis=0)
    rows = program.add_rows(load.residual_mw - floor_mw, load.demand_mw - floor_mw)
    program.add_terms(rows, offers)
    program.add_terms(rows, program.add_columns(np.full(rows.shape, market.shortfall_price)))
    program.add_terms(rows, program.add_columns(np.full(rows.shape, market.surplus_price)), -1.0)
    return rows


def _add_reserve(program: Program, market: Market, offers: Ints, offer_mw: Floats) -> Ints:
    held_at_floor_mw = (market.limits.ceiling_mw - market.limits.low_mw).sum(axis=0)
    held_at_floor_mw[1:] -= offer_mw[0].sum(axis=(0, 1))[:-1]
    needed = market.reserve_mw > 0
    rows = program.add_rows(upper=held_at_floor_mw - market.reserve_mw, where=needed)
    program.add_terms(rows, offers)
    program.add_terms(rows[1:], offers[0, ..., :-1], -1.0)
    program.add_terms(rows, program.add_columns(market.reserve_missing_price, where=needed), -1.0)
    return rows


def _add_ramps(program: Program, market: Market, offers: Ints) -> Ints:
    """[unit, step - 1]: only where the limits leave room to break a ramp, so never at a start or a stop."""
    low_mw, high_mw = market.limits.low_mw, market.limits.high_mw
    up_mw, down_mw = market.fleet.ramp_up_mw[:, None], market.fleet.ramp_down_mw[:, None]
    can_bind = (high_mw[:, 1:] - low_mw[:, :-1] > up_mw + TOLERANCE_MW) | (
        high_mw[:, :-1] - low_mw[:, 1:] > down_mw + TOLERANCE_MW
    )
    floor_change_mw = np.diff(low_mw, axis=1)
    rows = program.add_rows(-down_mw - floor_change_mw, up_mw - floor_change_mw, where=can_bind)
    program.add_terms(rows[:, None], offers[..., 1:])
    program.add_terms(rows[:, None], offers[..., :-1], -1.0)
    return rows


def _solve(program: Program, deadline: float) -> highspy.HighsSolution:
    # The dual simplex method passes over a whole merit order in one iteration, which presolve cannot improve on.
    highs = program.to_highs(presolve="off", solver="simplex", simplex_scale_strategy=0)
    highs.setOptionValue("time_limit", max(deadline - time.perf_counter(), 0.0))
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        raise DispatchTimeoutError("the dispatch ran out of time")
    if status != highspy.HighsModelStatus.kOptimal:
        raise DispatchError(f"HiGHS could not dispatch the commitment: {highs.modelStatusToString(status)}")
    return highs.getSolution()
