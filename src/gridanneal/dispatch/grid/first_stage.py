"""What `recourse` fixes with the commitment, within the lines: one programme with a dispatch for each outcome.

That is exact while it is small. Beyond, the outcomes are merged until it is; the cost is still settled over all.
"""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.grid.cells import BusLoad, Scheduled, network_of
from gridanneal.dispatch.grid.clearing import offer_injections, penalties_of
from gridanneal.dispatch.grid.outcomes import OutcomeCells
from gridanneal.dispatch.grid.rows import GridRows, Injection, Role, store_injections, trade_injections
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.dispatch.highs_runs import run_until
from gridanneal.dispatch.lp_builder import ABSENT, Program, values_at
from gridanneal.dispatch.multi_period_lp import add_budgets, add_offers
from gridanneal.dispatch.offers import Offers, build_offers, offers_as_written
from gridanneal.dispatch.storage_lp import TIE_PRICE, add_storage
from gridanneal.dispatch.trades import add_trades
from gridanneal.model import Bools, Floats, Ints, Problem
from gridanneal.model.outcome_groups import fewer_outcomes

_MOST_COLUMNS = 25_000


@dataclass(frozen=True, eq=False)
class GridSchedule:
    charge_mw: Floats
    """[store, step], as are the next two."""
    discharge_mw: Floats
    spill_mw: Floats
    traded_mw: Floats
    """[market, step]: the firm trades."""
    allotted_mw: Floats | None = None
    """[unit, step]: the most that each may make above `min_mw` in any outcome, if any has a budget."""


def best_grid_schedule(problem: Problem, on: Bools, load: BusLoad, deadline: float) -> GridSchedule:
    """`load` is the one that the plan is written for."""
    if len(problem.storage) or len(problem.budgets) or len(problem.markets.firm_part.open_prices):
        return _solved(problem, on, load, None, deadline)
    idle_mw = np.zeros((0, problem.steps))
    return GridSchedule(idle_mw, idle_mw, idle_mw, np.zeros((len(problem.markets), problem.steps)))


def best_allotments(problem: Problem, on: Bools, fixed: Scheduled) -> Floats | None:
    """With the stores and firm trades as they are."""
    return _solved(problem.around_schedule(), on, None, fixed, np.inf).allotted_mw if len(problem.budgets) else None


def _solved(
    problem: Problem, on: Bools, load: BusLoad | None, fixed: Scheduled | None, deadline: float
) -> GridSchedule:
    network, offers = network_of(problem), build_offers(problem, on, settle=True)
    program, watched = Program(problem.money_unit), Watched(network)
    stores = add_storage(program, problem, 1 / problem.step_h, TIE_PRICE)
    trades = add_trades(program, problem.markets.firm_part, problem.steps, 1.0, TIE_PRICE)

    def scheduled(step: Ints) -> list[Injection]:
        return [*store_injections(network, stores, step), *trade_injections(network, trades, step, is_firm=True)]

    each = int(np.count_nonzero(offers.offer_mw)) + 2 * len(network.buses) * problem.steps
    cells = OutcomeCells(problem, fewer_outcomes(problem.forecast, problem.outcomes, _MOST_COLUMNS // each))
    offer_mw = (cells.of_step(offers.offer_mw) * cells.works[:, None]).swapaxes(0, 1)
    price = cells.of_step(offers.offer_price).swapaxes(0, 1) * cells.weight
    taken = program.add_columns(price, offer_mw, where=offer_mw > 0)
    at_floor = cells.load.plus(network.unit_bus, cells.of_step(offers.floor_mw) * cells.works)
    at_floor = at_floor if fixed is None else at_floor.with_schedule(problem, fixed)
    injections = [Injection(network.unit_bus, taken, Role.FED), *scheduled(cells.step)]
    grids = [cells.add_rows(program, watched, at_floor, injections, 1.0)]
    allotted = _add_allotments(program, offers, taken, cells.step)
    if load is not None:
        free = offers_as_written(problem, build_offers(problem.around_schedule(), on, settle=False))
        at, load = add_offers(program, free, None), load.plus(network.unit_bus, free.floor_mw)
        program.add_terms(at.reserve, stores.reserve, -1.0)
        injections = [*offer_injections(problem, load, at), *scheduled(load.step)]
        grids.append(GridRows(program, watched, load, penalties_of(free, problem.steps), injections))
    highs = program.to_highs(presolve="off", solver="simplex")
    while True:
        values = np.array(run_until(highs, deadline).col_value)
        if not (sum(grid.tighten(values, highs) for grid in grids) or stores.round_directions(highs, values)):
            break
    allotted_mw = _with_what_is_left(offers, values_at(values, allotted)) if len(problem.budgets) else None
    return GridSchedule(*stores.flows_mw(values), stores.spill_mw(values), trades.traded_mw(values), allotted_mw)


def _add_allotments(program: Program, offers: Offers, taken: Ints, step: Ints) -> Ints:
    """[unit, step], above the floor. `taken` is [block, unit, cell]."""
    room_mw = offers.limits.high_mw - offers.limits.low_mw
    allotted = program.add_columns(0.0, room_mw, where=offers.budgets.covers(room_mw.shape))
    add_budgets(program, offers.budgets, offers.spare_mw, allotted)
    rows = program.add_rows(upper=0.0, where=allotted[:, step] != ABSENT)
    program.add_terms(rows, taken)
    program.add_terms(rows, allotted[:, step], -1.0)
    return allotted


def _with_what_is_left(offers: Offers, allotted_mw: Floats) -> Floats:
    """Above `min_mw`. What merged outcomes had no use for is spread over each unit's room, for the true ones."""
    budgets, limits = offers.budgets, offers.limits
    room_mw = np.maximum(limits.high_mw - limits.low_mw - allotted_mw, 0.0)
    left_mw = offers.spare_mw - budgets.used_mwh(allotted_mw, 1.0)
    share = np.clip(left_mw / np.maximum(budgets.used_mwh(room_mw, 1.0), 1e-9), 0.0, 1.0)
    allotted_mw = limits.low_mw + allotted_mw + room_mw * budgets.by_unit_and_step(share, room_mw.shape)
    return np.where(budgets.covers(room_mw.shape), allotted_mw, limits.high_mw)
