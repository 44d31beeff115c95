"""A plan's dispatch within the lines: step by step, or as one programme where ramps, stores or budgets link them."""

import numpy as np

from gridanneal.dispatch.grid.blocks import Blocks, Headroom
from gridanneal.dispatch.grid.cell_clearing import clear_cells
from gridanneal.dispatch.grid.cells import BusLoad, Penalties
from gridanneal.dispatch.grid.rows import GridRows, Injection, Role, store_injections, trade_injections
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.dispatch.highs_runs import run_until, run_with_binaries
from gridanneal.dispatch.lp_builder import Program, values_at
from gridanneal.dispatch.multi_period_lp import PRICE_DECIMALS, OfferIndices, add_offers
from gridanneal.dispatch.non_convex import add_cost_above_hull
from gridanneal.dispatch.offers import Clearing, GridClearing, Offers
from gridanneal.dispatch.storage_lp import TIE_PRICE, add_storage
from gridanneal.model import Bools, BusPlan, Floats, Ints, Problem
from gridanneal.model.tolerance import ROUNDING_MW


class GridMarket:
    """One commitment's offers against the load at each bus."""

    def __init__(self, problem: Problem, offers: Offers, load: BusLoad) -> None:
        self._problem, self._offers, self._watched = problem, offers, Watched(load.network)
        self._drawn_mw, self._load = load.drawn_mw, load.plus(load.network.unit_bus, offers.floor_mw)
        self._binding: Bools = np.zeros((0, problem.steps), np.bool_)

    def clear_steps(self) -> Clearing:
        """With the stores at rest, and no regard to ramps or budgets."""
        offers, load = self._offers, self._load
        spare_mw = offers.headroom_mw - offers.reserve_mw
        missing_price = np.full(len(spare_mw), offers.reserve_missing_price)
        headroom = Headroom(np.where(offers.reserve_mw > 0, spare_mw, np.inf), missing_price)
        offered, blocks = offer_blocks(offers, load, offers.offer_mw)
        cleared = clear_cells(
            self._watched,
            load,
            penalties_of(offers, len(load.step)),
            blocks,
            self._problem.money_unit,
            headroom if offers.reserve_mw.any() else None,
        )
        self._binding, taken_mw = cleared.limit_price > 0, np.zeros(offers.offer_mw.shape)
        taken_mw[offered], sold_mw, bought_mw = np.split(cleared.mw, np.cumsum([len(each.bus) for each in blocks[:2]]))
        grid = self._with_prices(cleared.at_buses, cleared.overload_mw, cleared.bus_price, cleared.limit_price)
        idle_mw = np.zeros((0, len(load.step)))
        price, reserve_price = self._mean_price(grid), self._rounded(cleared.reserve_price)
        return Clearing(taken_mw, price, reserve_price, idle_mw, idle_mw, idle_mw, sold_mw + bought_mw, grid=grid)

    def clear_together(self, deadline: float, branch: bool) -> Clearing:
        """It begins with the limits that bound in `clear_steps`. With `branch`, binaries choose ways and pieces."""
        problem, offers, load = self._problem, self._offers, self._load
        program = Program(problem.money_unit)
        at = add_offers(program, offers, None)
        stores = add_storage(program, problem, 1 / problem.step_h, TIE_PRICE)
        program.add_terms(at.reserve, stores.reserve, -1.0)
        injections = [*offer_injections(problem, load, at), *store_injections(load.network, stores, load.step)]
        grid = GridRows(program, self._watched, load, penalties_of(offers, problem.steps), injections, TIE_PRICE)
        grid.hold(self._binding)
        is_rounded = False
        if branch:
            stores.add_directions(program)
            outputs = add_cost_above_hull(program, offers.fleet, offers.on, offers.limits.low_mw, 1.0)
            program.add_terms(outputs[:, None], at.columns)
            while grid.tighten(values := np.array((solution := run_with_binaries(program, deadline)).col_value)):
                pass
        else:
            highs = program.to_highs(presolve="off", solver="simplex", simplex_scale_strategy=0)
            while True:
                values = np.array((solution := run_until(highs, deadline)).col_value)
                if not grid.tighten(values, highs):
                    if not stores.round_directions(highs, values):
                        break
                    is_rounded = True
        duals = np.array(solution.row_dual)
        cleared = self._with_prices(grid.at_buses(values), grid.overload_mw(values), *grid.prices(duals))
        return Clearing(
            np.clip(values_at(values, at.columns), 0.0, at.offer_mw).sum(axis=0),
            self._mean_price(cleared),
            self._rounded(np.maximum(-values_at(duals, at.reserve), 0.0) * program.money_unit),
            *stores.flows_mw(values),
            stores.spill_mw(values),
            at.trades.traded_mw(values),
            is_rounded,
            cleared,
        )

    def _with_prices(self, plan: BusPlan, overload_mw: Floats, bus_price: Floats, limit_price: Floats) -> GridClearing:
        network, shadow_price = self._load.network, self._watched.by_line(limit_price)
        rise = bus_price[network.to_bus] - bus_price[network.from_bus]
        is_full = np.where(rise > 0, plan.link_mw - network.limit_mw, -plan.link_mw - network.reverse_limit_mw)
        is_full = (is_full > -ROUNDING_MW) & network.is_link[:, None] & network.in_service
        shadow_price += np.abs(rise) * is_full
        # More load can always be shed, though the programme's cap on shedding does not grow with it.
        bus_price = np.minimum(bus_price, self._offers.shortfall_price)
        return GridClearing(plan, overload_mw, self._rounded(bus_price), self._rounded(shadow_price))

    def _mean_price(self, grid: GridClearing) -> Floats:
        """By step: the buses' prices, weighted by their demand."""
        weight = np.where(self._drawn_mw.any(axis=0), self._drawn_mw, 1.0)
        return self._rounded(np.average(grid.bus_price, axis=0, weights=weight))

    def _rounded(self, price: Floats) -> Floats:
        return (price / self._problem.money_unit).round(PRICE_DECIMALS) * self._problem.money_unit + 0.0


def penalties_of(offers: Offers, cells: int) -> Penalties:
    prices = offers.shortfall_price, offers.surplus_price, offers.curtailment_price
    return Penalties.uniform(cells, *prices, offers.overload_price)


def offer_blocks(offers: Offers, load: BusLoad, offer_mw: Floats) -> tuple[tuple[Ints, Ints], list[Blocks]]:
    """Which of `offer_mw[unit, block, cell]` have any width; and the blocks of those, of sales and of purchases."""
    network, markets, step = load.network, offers.markets, load.step
    unit, block = np.nonzero(offer_mw.any(axis=2))
    price = offers.offer_price[unit, block][:, step % offers.offer_price.shape[2]]
    market_price, sell_mw, buy_mw = (
        array[:, step % array.shape[1]] for array in (markets.price, markets.sell_mw, markets.buy_mw)
    )
    return (unit, block), [
        Blocks(
            network.unit_bus[unit],
            0.0,
            offer_mw[unit, block],
            price,
            np.resize(offers.fleet.holds_reserve, len(offer_mw))[unit],
        ),
        Blocks(network.market_bus, -sell_mw, 0.0, market_price),
        Blocks(network.market_bus, 0.0, buy_mw, market_price),
    ]


def offer_injections(problem: Problem, load: BusLoad, at: OfferIndices) -> list[Injection]:
    """Where surplus is a violation, it is enough that the units' floors can be left over. That saves many rows."""
    role = Role.FREE if problem.forbids_surplus else Role.FED
    units = Injection(load.network.unit_bus, at.columns.swapaxes(1, 2), role)
    return [units, *trade_injections(load.network, at.trades, load.step, is_firm=False)]
