"""The dispatch of all steps as one linear programme, for when ramps, stores or budgets link them."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.highs_runs import run_until, run_with_binaries
from gridanneal.dispatch.lp_builder import ABSENT, Program, values_at
from gridanneal.dispatch.non_convex import add_cost_above_hull
from gridanneal.dispatch.offers import Clearing, Offers, fill_segments
from gridanneal.dispatch.storage_lp import TIE_PRICE, add_storage
from gridanneal.dispatch.trades import TradeColumns, add_trades
from gridanneal.model import Budgets, Floats, Ints, NetLoad, Problem
from gridanneal.model.tolerance import TOLERANCE_MW

_NEGLIGIBLE_PRICE = 1e-7
PRICE_DECIMALS = 4
"""Few enough to hide `TIE_PRICE`."""


@dataclass(frozen=True, eq=False)
class OfferIndices:
    offer_mw: Floats
    """[part, unit, block, step], as are `columns`. The rest are rows."""
    columns: Ints
    balance: Ints
    reserve: Ints
    ramps: Ints
    budgets: Ints
    trades: TradeColumns


def add_offers(program: Program, offers: Offers, load: NetLoad | None) -> OfferIndices:
    """Without `load`, the balance is the caller's to add."""
    offer_mw = _split_at_knee(offers)
    columns = program.add_columns(offers.offer_price, offer_mw, where=offer_mw > 0)
    balance = np.full(len(offers.reserve_mw), ABSENT) if load is None else _add_balance(program, offers, load, columns)
    reserve = _add_reserve(program, offers, columns, offer_mw)
    ramps = _add_ramps(program, offers, columns)
    budgets = add_budgets(program, offers.budgets, offers.spare_mw, columns.swapaxes(1, 2))
    trades = add_trades(program, offers.markets, len(balance), 1.0, TIE_PRICE)
    trades.add_supply(program, balance)
    return OfferIndices(offer_mw, columns, balance, reserve, ramps, budgets, trades)


def add_budgets(program: Program, budgets: Budgets, most_mw: Floats, columns: Ints) -> Ints:
    """A row for each budget, which adds up its unit's `columns[..., unit, step]` over its steps."""
    rows = program.add_rows(upper=most_mw)
    program.add_terms(rows[:, None], columns[..., budgets.unit, :], budgets.steps)
    return rows


def clear_multi_period(
    problem: Problem, offers: Offers, load: NetLoad, unlinked: Clearing, deadline: float, branch: bool
) -> Clearing:
    """`unlinked` is the merit order's answer. With `branch`, binaries choose stores' ways and curves' pieces."""
    program = Program(problem.money_unit)
    at = add_offers(program, offers, load)
    stores = add_storage(program, problem, 1 / problem.step_h, TIE_PRICE)
    stores.add_intake(program, at.balance, -1.0)
    program.add_terms(at.reserve, stores.reserve, -1.0)
    is_rounded = False
    if branch:
        stores.add_directions(program)
        outputs = add_cost_above_hull(program, offers.fleet, offers.on, offers.limits.low_mw, 1.0)
        program.add_terms(outputs[:, None], at.columns)
        solution = run_with_binaries(program, deadline)
    else:
        # The dual simplex method passes over a whole merit order in one iteration, which presolve cannot improve on.
        highs = program.to_highs(presolve="off", solver="simplex", simplex_scale_strategy=0)
        solution = run_until(highs, deadline)
        while stores.round_directions(highs, np.array(solution.col_value)):
            solution, is_rounded = run_until(highs, deadline), True

    values, duals = np.array(solution.col_value), np.array(solution.row_dual)
    charge_mw, discharge_mw = stores.flows_mw(values)
    price, reserve_price = values_at(duals, at.balance), np.maximum(-values_at(duals, at.reserve), 0.0)
    if len(problem.storage) or len(offers.markets):
        price = price.round(PRICE_DECIMALS) + 0.0
    # A degenerate programme has a range of duals. In a step that nothing links to another, the merit order's is one
    # of them, and the one that a planner expects.
    linked_back = (np.abs(values_at(duals, at.ramps)) > _NEGLIGIBLE_PRICE).any(axis=0)
    linked_back |= (reserve_price[1:] > _NEGLIGIBLE_PRICE) & at.offer_mw[0].any(axis=(0, 1))[:-1]
    linked = np.append(False, linked_back) | np.append(linked_back, False)
    linked |= (charge_mw + discharge_mw > TOLERANCE_MW).any(axis=0) | (stores.reserve != ABSENT).any(axis=0)
    linked |= offers.budgets.steps[np.abs(duals[at.budgets]) > _NEGLIGIBLE_PRICE].any(axis=0)
    return Clearing(
        np.clip(values_at(values, at.columns), 0.0, at.offer_mw).sum(axis=0),
        np.where(linked, price * program.money_unit, unlinked.price),
        np.where(linked, reserve_price * program.money_unit, unlinked.reserve_price),
        charge_mw,
        discharge_mw,
        stores.spill_mw(values),
        at.trades.traded_mw(values),
        is_rounded,
    )


def _split_at_knee(offers: Offers) -> Floats:
    """[part, unit, block, step]: the offers below and above the output from which the next step's limit is in reach.

    Each MW below that knee adds a MW of reserve in the next step. Those MW are also the unit's cheapest, so they are
    taken first, and the programme needs no column or row for the reserve of any one unit.
    """
    fleet, limits = offers.fleet, offers.limits
    below_mw = np.zeros(offers.offer_mw.shape)
    if offers.reserve_mw.any():
        knee_mw = np.zeros(offers.on.shape)
        knee_mw[:, :-1] = np.where(offers.reserve_mw > 0, limits.max_available_mw - fleet.ramp_up_mw[:, None], 0.0)[
            :, 1:
        ]
        knee_mw = np.clip(knee_mw, limits.low_mw, limits.high_mw)
        below_mw = fill_segments(fleet, knee_mw) - fill_segments(fleet, limits.low_mw)
    return np.stack([below_mw, offers.offer_mw - below_mw])


def _add_balance(program: Program, offers: Offers, load: NetLoad, columns: Ints) -> Ints:
    floor_mw = offers.floor_mw.sum(axis=0)
    most_mw = load.residual_mw if offers.curtailment_price else load.demand_mw
    rows = program.add_rows(load.residual_mw - floor_mw, most_mw - floor_mw)
    if offers.curtailment_price:
        program.add_terms(rows, program.add_columns(offers.curtailment_price, load.curtailable_mw), -1.0)
    program.add_terms(rows, columns)
    program.add_terms(rows, program.add_columns(np.full(rows.shape, offers.shortfall_price)))
    program.add_terms(rows, program.add_columns(np.full(rows.shape, offers.surplus_price)), -1.0)
    return rows


def _add_reserve(program: Program, offers: Offers, columns: Ints, offer_mw: Floats) -> Ints:
    holds, held_at_floor_mw = offers.fleet.holds_reserve[:, None, None], offers.headroom_mw
    held_at_floor_mw[1:] -= (offer_mw[0] * holds).sum(axis=(0, 1))[:-1]
    needed = offers.reserve_mw > 0
    rows = program.add_rows(upper=held_at_floor_mw - offers.reserve_mw, where=needed)
    program.add_terms(rows, columns, holds * 1.0)
    program.add_terms(rows[1:], columns[0, ..., :-1], holds * -1.0)
    program.add_terms(rows, program.add_columns(offers.reserve_missing_price, where=needed), -1.0)
    return rows


def _add_ramps(program: Program, offers: Offers, columns: Ints) -> Ints:
    """[unit, step - 1]: only where the limits leave room to break a ramp, so never at a start or a stop."""
    low_mw, high_mw = offers.limits.low_mw, offers.limits.high_mw
    up_mw, down_mw = offers.fleet.ramp_up_mw[:, None], offers.fleet.ramp_down_mw[:, None]
    can_bind = (high_mw[:, 1:] - low_mw[:, :-1] > up_mw + TOLERANCE_MW) | (
        high_mw[:, :-1] - low_mw[:, 1:] > down_mw + TOLERANCE_MW
    )
    floor_change_mw = np.diff(low_mw, axis=1)
    rows = program.add_rows(-down_mw - floor_change_mw, up_mw - floor_change_mw, where=can_bind)
    program.add_terms(rows[:, None], columns[..., 1:])
    program.add_terms(rows[:, None], columns[..., :-1], -1.0)
    return rows
