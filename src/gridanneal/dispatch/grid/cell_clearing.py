"""Clears cells that nothing links, each by itself, within all limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.grid.blocks import Blocks, CellProgrammes, Headroom
from gridanneal.dispatch.grid.cells import BusLoad, Penalties
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.dispatch.highs_runs import run_until
from gridanneal.dispatch.lp_builder import Program
from gridanneal.model import BusPlan, Floats, Ints

_MOST_ENTRIES = 4_000_000
"""Of the cells that are solved together, counting blocks, lines and the inverse."""


@dataclass(frozen=True, eq=False)
class Cleared:
    """The last axis of each array is the cell."""

    mw: Floats
    """By block of the caller's."""
    cost_per_h: Floats
    """Of those blocks and of all penalties."""
    at_buses: BusPlan
    overload_mw: Floats
    """By line."""
    bus_price: Floats
    reserve_price: Floats
    limit_price: Floats
    """By watched limit."""


def clear_cells(
    watched: Watched,
    load: BusLoad,
    penalties: Penalties,
    blocks: Sequence[Blocks],
    money_unit: float,
    headroom: Headroom | None = None,
) -> Cleared:
    """`watched` gains every limit that this takes."""
    count, network = len(load.step), load.network
    size = sum(len(each.bus) for each in blocks) + len(network.buses) + len(network.lines)
    waiting, parts = np.arange(count), []
    while len(waiting):
        cells, waiting = np.split(waiting, [max(_MOST_ENTRIES // (size + len(watched) ** 2 // 4), 1)])
        own, spare = [each.part(cells, count) for each in blocks], headroom and Headroom(*np.array(headroom)[:, cells])
        programmes = CellProgrammes(watched, load.part(cells), penalties.part(cells), own, spare, money_unit)
        mw, dual = solved(programmes)
        has_new = watched.screen(programmes.injection_mw(mw), load.step[cells])
        waiting = np.append(cells[has_new], waiting)
        if not has_new.all():
            parts.append((cells, _arrays(programmes, mw, dual)))
    mw, cost, *at_buses, overload_mw, bus_price, reserve_price, limit_price = (
        _joined([(cells, arrays[index]) for cells, arrays in parts], count) for index in range(len(parts[0][1]))
    )
    return Cleared(mw, cost[0], BusPlan(*at_buses), overload_mw, bus_price, reserve_price[0], limit_price)


def solved(programmes: CellProgrammes) -> tuple[Floats, Floats]:
    """[block, cell], and the duals [row, cell]."""
    # Sites without lines should not wait for numba.
    from gridanneal.dispatch.grid.simplex import solve_all, tableaux

    price, bound = programmes.untied_price, programmes.bound
    lp = tableaux(
        programmes.matrix, programmes.balances, programmes.node, bound, price, programmes.low, programmes.high
    )
    is_solved, dual = np.zeros(bound.shape[1], np.bool_), np.zeros(bound.shape)
    solve_all(lp, is_solved)
    cell, place = np.nonzero(np.arange(lp.dual.shape[1]) < lp.size[:, None])
    dual[lp.binding[cell, place], cell] = lp.dual[cell, place]
    for each in np.flatnonzero(~is_solved).tolist():
        lp.mw[each], dual[:, each] = _by_highs(programmes, price, each)
    return np.clip(lp.mw.T, programmes.low, programmes.high), dual


def solve_a_tiny_cell() -> None:
    """Loads the kernel, so that no time limit pays for compiling it."""
    from gridanneal.dispatch.grid.simplex import solve_all, tableaux

    one = np.ones((1, 1))
    solve_all(tableaux(one, 1, np.zeros(1, np.int64), one, one, one, one), np.zeros(1, np.bool_))


def _by_highs(programmes: CellProgrammes, price: Floats, cell: int) -> tuple[Floats, Floats]:
    program, bound = Program(), programmes.bound[:, cell]
    columns = program.add_columns(price[:, cell], programmes.high[:, cell], lower=programmes.low[:, cell])
    is_balance = (np.arange(len(bound)) < programmes.balances) & np.isfinite(bound)
    rows = program.add_rows(np.where(is_balance, bound, -np.inf), bound)
    program.add_terms(rows[:, None], columns, programmes.matrix[:, programmes.node])
    solution = run_until(program.to_highs(), np.inf)
    return np.array(solution.col_value), np.array(solution.row_dual)


def _arrays(programmes: CellProgrammes, mw: Floats, dual: Floats) -> list[Floats]:
    """The fields of `Cleared`, each with two axes."""
    cost = (programmes.price * mw).sum(axis=0, keepdims=True) * programmes.money_unit
    row_price = np.maximum(-dual[programmes.balances :], 0.0) * programmes.money_unit
    flows_mw = [*vars(programmes.at_buses(mw)).values(), programmes.overload_mw(mw)]
    return [programmes.own_mw(mw), cost, *flows_mw, programmes.bus_price(dual), row_price[:1], row_price[1:]]


def _joined(parts: list[tuple[Ints, Floats]], count: int) -> Floats:
    """Later parts override earlier ones, and have at least as many rows."""
    whole = np.zeros((len(parts[-1][1]), count))
    for cells, array in parts:
        whole[: len(array), cells] = array
    return whole
