"""The network in the whole programme. Limits join it only once a solution has broken them."""

from collections.abc import Sequence

import highspy
import numpy as np

from gridanneal.dispatch import fast_start_offers
from gridanneal.dispatch.grid.cells import BusLoad, Penalties, network_of, series_parts_mw
from gridanneal.dispatch.grid.outcomes import OutcomeCells
from gridanneal.dispatch.grid.rows import GridRows, Injection, Role, store_injections, trade_injections
from gridanneal.dispatch.grid.watched import AT_LIMIT_MW, Watched
from gridanneal.dispatch.lp_builder import ABSENT, Program
from gridanneal.dispatch.offers import fill_segments
from gridanneal.dispatch.storage_lp import StorageColumns
from gridanneal.dispatch.trades import TradeColumns, add_trades
from gridanneal.model import Bools, Floats, Ints, Plan, Problem
from gridanneal.model.outcome_groups import fewer_outcomes
from gridanneal.model.unit_rules import floor_mw

_MOST_OUTCOME_COLUMNS = 30_000


class HeldLimits:
    """The limits that have mattered in each step. They outlive the programmes that hold them."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.watched = problem, Watched(network_of(problem))
        self._held: Bools = np.zeros((0, problem.steps), np.bool_)

    def hold_in(self, grids: Sequence[GridRows]) -> None:
        for grid in grids:
            grid.hold(self._held[:, grid.step])

    def tighten(self, grids: Sequence[GridRows], values: Floats, highs: highspy.Highs | None = None) -> bool:
        """Whether the solution broke a limit that its programme lacked. That programme, and later ones, now hold it."""
        has_grown = sum(grid.tighten(values, highs) for grid in grids) > 0
        for grid in grids:
            self._note(grid.held, grid.step)
        return has_grown

    def hold_near(self, plan: Plan) -> None:
        """Those that a valid plan binds, or nearly."""
        injection_mw, step = plan_injection_mw(self._problem, plan), np.arange(self._problem.steps)
        while self.watched.screen(injection_mw, step, -AT_LIMIT_MW).any():
            pass
        self._note(self.watched.nearly_binding(injection_mw, step), step)

    def _note(self, held: Bools, step: Ints) -> None:
        self._held = np.pad(self._held, ((0, len(self.watched) - len(self._held)), (0, 0)))
        limit, cell = np.nonzero(held)
        self._held[limit, step[cell]] = True


def plan_injection_mw(problem: Problem, plan: Plan) -> Floats:
    """[bus, step], links included."""
    network, at_buses = network_of(problem), plan.at_buses
    assert at_buses is not None
    injections = [(network.unit_bus, plan.mw), (network.store_bus, plan.discharge_mw - plan.charge_mw)]
    injections += [(network.market_bus, plan.traded_mw), (network.to_bus, at_buses.link_mw)]
    injections += [(network.from_bus, -at_buses.link_mw)]
    mw = BusLoad.of(problem, plan.assumed_mw).injection_mw + sum(
        network.by_bus(*each) for each in injections if each[1].size
    )
    return mw + at_buses.shortfall_mw - at_buses.surplus_mw - at_buses.curtailed_mw


class GridFormulation:
    def __init__(
        self, program: Program, problem: Problem, limits: HeldLimits, on: Ints, stores: StorageColumns
    ) -> None:
        self._program, self._problem, self._watched, self._on = program, problem, limits.watched, on
        self._network, self._stores = network_of(problem), stores
        self._firm: TradeColumns | None = None

    def add_plan(self, output: Ints, levels: Ints | None, *, paid: bool) -> GridRows:
        """Unless it is `paid` for, this is the plan as written of `recourse`."""
        problem, network, step = self._problem, self._network, np.arange(self._problem.steps)
        markets = problem.markets if paid else problem.markets.flexible_part
        trades = add_trades(self._program, markets, problem.steps, problem.step_h * paid, 0.0)
        injections = [Injection(network.unit_bus, self._on, Role.FED, problem.fleet.min_mw[:, None])]
        injections += [Injection(network.unit_bus, output, Role.FED), *self._scheduled(step)]
        injections += trade_injections(network, trades, step, is_firm=False)
        series_mw = problem.forecast.expected_mw
        if levels is not None:
            injections, series_mw = injections + self._level_injections(levels), np.zeros(series_mw.shape)
        shortfall = problem.shortfall_price if paid else problem.written_shortfall_price
        surplus = problem.surplus_price if paid else problem.written_surplus_price
        penalties = Penalties.uniform(
            problem.steps,
            np.inf if problem.hard_balance else shortfall,
            np.inf if problem.forbids_surplus else surplus,
            problem.curtailment_price * paid,
            network.overload_price if paid else problem.written_overload_price,
        ).times(problem.step_h)
        return GridRows(self._program, self._watched, BusLoad.of(problem, series_mw), penalties, injections)

    def add_outcomes(self, highest: Ints) -> GridRows:
        """A dispatch for each. Where that takes too many columns, merged outcomes make it a relaxation."""
        program, problem, fleet, bus = self._program, self._problem, self._problem.fleet, self._network.unit_bus
        self._firm = add_trades(program, problem.markets.firm_part, problem.steps, problem.step_h, 0.0)
        outcomes, each = problem.outcomes, highest.size + 2 * len(self._network.buses) * problem.steps
        if not outcomes.failed.any():
            outcomes = fewer_outcomes(problem.forecast, outcomes, _MOST_OUTCOME_COLUMNS // each)
        cells = OutcomeCells(problem, outcomes)
        hours, on, highest = cells.weight * problem.step_h, self._on[:, cells.step], highest[..., cells.step]
        cost = cells.of_step(fleet.by_step(fleet.hull_cost_per_mwh)).swapaxes(0, 1) * hours
        forced_mw = cells.of_step(fill_segments(fleet, floor_mw(fleet))).swapaxes(0, 1)
        output = program.add_columns(cost, lower=forced_mw, where=(highest != ABSENT) & cells.works)
        within = program.add_rows(upper=0.0, where=output != ABSENT)
        program.add_terms(within, output)
        program.add_terms(within, highest, -1.0)
        fast_mw, fast_price = map(cells.of_step, fast_start_offers(fleet, np.zeros(self._on.shape, bool)))
        fast = program.add_columns(fast_price * hours, where=(fast_mw > 0) & cells.works)
        while_off = program.add_rows(upper=fast_mw, where=fast != ABSENT)
        program.add_terms(while_off, fast)
        program.add_terms(while_off, on, fast_mw)
        injections = [Injection(bus, on, Role.FED, fleet.min_mw[:, None] * cells.works)]
        injections += [Injection(bus, output, Role.FED), Injection(bus, fast, Role.FED), *self._scheduled(cells.step)]
        return cells.add_rows(program, self._watched, cells.load, injections, problem.step_h)

    def _scheduled(self, step: Ints) -> list[Injection]:
        firm = trade_injections(self._network, self._firm, step, is_firm=True) if self._firm else []
        return [*store_injections(self._network, self._stores, step), *firm]

    def _level_injections(self, levels: Ints) -> list[Injection]:
        """`levels` is [level, series, step]."""
        problem, network = self._problem, self._network
        series, share = network.series_index(problem.forecast.series), network.located_share[:, None]
        parts_mw = series_parts_mw(problem, np.moveaxis(problem.forecast.level_mw, 2, 0), np.arange(problem.steps))
        roles = ((Role.DRAWN, -1.0), (Role.FED, 1.0), (Role.CURTAILABLE, 1.0))
        return [
            Injection(network.located_bus, levels[:, series], role, sign * mw[:, series] * share)
            for mw, (role, sign) in zip(parts_mw, roles, strict=True)
        ]
