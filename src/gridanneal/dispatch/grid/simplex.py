"""The dual simplex method for one cell's dispatch, in microseconds.

A cell has thousands of blocks of power, but only a few rows that bind. So only the square of binding rows and marginal
blocks is inverted, and one step passes over a whole merit order (the bound-flipping ratio test). Every block has two
finite bounds, so any basis stays dual feasible when bounds change: the next solve goes on from it.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.util.jit import NEVER, entry_kernel, inlined_kernel, kernel

_FEASIBLE_MW = 1e-7
_LEAST_PIVOT = 1e-9
_PRICE_DRIFT = 1e-7
_PIVOTS_BEFORE_RESTART = 5000
"""The inverse is only ever updated, so its errors add up."""


class Tableaux(NamedTuple):
    """Each cell minimises `price @ mw`, with `matrix[:, node] @ mw <= bound` and `mw` from `low` to `high`."""

    matrix: Floats
    """[row, node]. Blocks at one node share a column."""
    transposed: Floats
    balances: int
    """So many of the first rows are equalities."""
    node: Ints
    """By block."""
    bound: Floats
    """[cell, row]: NEVER where the cell lacks the row."""
    price: Floats
    """[cell, block], as are the next four."""
    low: Floats
    high: Floats
    mw: Floats
    can_move: Floats
    """+1 at the low bound, -1 at the high one, 0 if it is basic or has no width."""
    is_basic: Bools
    activity: Floats
    """[cell, row], as is `is_binding`."""
    is_binding: Bools
    node_price: Floats
    """[cell, node]"""
    size: Ints
    """By cell: how many rows bind. -1 before the first solve."""
    pivots: Ints
    basic: Ints
    """[cell, place]: the blocks; then the binding rows, and their duals."""
    binding: Ints
    dual: Floats
    inverse: Floats
    """[cell, place of a block, place of a row]"""
    work: Floats
    """Scratch, as are the rest."""
    node_step: Floats
    ratio: Floats
    candidate: Ints


def tableaux(
    matrix: Floats, balances: int, node: Ints, bound: Floats, price: Floats, low: Floats, high: Floats
) -> Tableaux:
    """`bound` is [row, cell], and the last three are [block, cell]."""
    (cells, blocks), (rows, nodes), places = price.T.shape, matrix.shape, min(matrix.shape)
    bound, price, low, high = (
        np.array(each.T, float, order="C") for each in (np.minimum(bound, NEVER), price, low, high)
    )
    return Tableaux(
        matrix=np.ascontiguousarray(matrix),
        transposed=np.ascontiguousarray(matrix.T),
        balances=balances,
        node=np.array(node, np.int64),
        bound=bound,
        price=price,
        low=low,
        high=high,
        mw=np.zeros((cells, blocks)),
        can_move=np.zeros((cells, blocks)),
        is_basic=np.zeros((cells, blocks), np.bool_),
        activity=np.zeros((cells, rows)),
        is_binding=np.zeros((cells, rows), np.bool_),
        node_price=np.zeros((cells, nodes)),
        size=np.full(cells, -1),
        pivots=np.zeros(cells, np.int64),
        basic=np.zeros((cells, places), np.int64),
        binding=np.zeros((cells, places), np.int64),
        dual=np.zeros((cells, places)),
        inverse=np.empty((cells, places, places)),
        work=np.zeros((3, places)),
        node_step=np.zeros(nodes),
        ratio=np.zeros(blocks),
        candidate=np.zeros(blocks, np.int64),
    )


@entry_kernel
def solve_all(lp: Tableaux, is_solved: Bools) -> None:
    for cell in range(len(is_solved)):
        is_solved[cell] = solve(lp, cell)


@kernel
def solve(lp: Tableaux, cell: int) -> bool:
    """False if rounding defeats it, even from scratch."""
    if lp.size[cell] >= 0 and lp.pivots[cell] < _PIVOTS_BEFORE_RESTART and _iterate(lp, cell):
        return True
    _restart(lp, cell)
    if _iterate(lp, cell):
        return True
    lp.size[cell] = -1
    return False


@kernel
def cost_of(lp: Tableaux, cell: int) -> float:
    price, mw, cost = lp.price[cell], lp.mw[cell], 0.0
    for block in range(len(mw)):
        cost += price[block] * mw[block]
    return cost


@inlined_kernel
def set_bounds(lp: Tableaux, cell: int, block: int, low: float, high: float) -> None:
    lp.low[cell, block], lp.high[cell, block] = low, high
    if not lp.is_basic[cell, block]:
        _rest(lp, cell, block, lp.price[cell, block] < lp.node_price[cell, lp.node[block]])


@inlined_kernel
def _rest(lp: Tableaux, cell: int, block: int, at_high: bool) -> None:
    low, high = lp.low[cell, block], lp.high[cell, block]
    lp.can_move[cell, block] = 0.0 if high <= low else -1.0 if at_high else 1.0
    _move(lp, cell, block, (high if at_high else low) - lp.mw[cell, block])


@inlined_kernel
def _move(lp: Tableaux, cell: int, block: int, by_mw: float) -> None:
    if by_mw != 0:
        lp.mw[cell, block] += by_mw
        activity, column = lp.activity[cell], lp.transposed[lp.node[block]]
        for row in range(len(activity)):
            activity[row] += by_mw * column[row]


@kernel
def _restart(lp: Tableaux, cell: int) -> None:
    lp.size[cell] = lp.pivots[cell] = 0
    for row in range(len(lp.matrix)):
        lp.activity[cell, row], lp.is_binding[cell, row] = 0.0, False
    for node in range(len(lp.transposed)):
        lp.node_price[cell, node] = 0.0
    for block in range(len(lp.node)):
        lp.mw[cell, block], lp.is_basic[cell, block] = 0.0, False
        _rest(lp, cell, block, lp.price[cell, block] < 0)


@kernel
def _iterate(lp: Tableaux, cell: int) -> bool:
    for _ in range(200 + 20 * len(lp.matrix)):
        _meet_binding_rows(lp, cell)
        place, row, amount = _worst_breach(lp, cell)
        if amount == 0:
            return _is_accurate(lp, cell)
        if not _pivot(lp, cell, place, row, amount):
            return False
        lp.pivots[cell] += 1
    return False


@inlined_kernel
def _meet_binding_rows(lp: Tableaux, cell: int) -> None:
    size, lacking = lp.size[cell], lp.work[0]
    for place in range(size):
        row = lp.binding[cell, place]
        lacking[place] = lp.bound[cell, row] - lp.activity[cell, row]
    for place in range(size):
        by_mw = 0.0
        for other in range(size):
            by_mw += lp.inverse[cell, place, other] * lacking[other]
        _move(lp, cell, lp.basic[cell, place], by_mw)


@inlined_kernel
def _worst_breach(lp: Tableaux, cell: int) -> tuple[int, int, float]:
    """A basic block's place or a row, the other being -1, and by how much it is too high. Steepest edge for blocks."""
    worst_place, worst_row, amount, score = -1, -1, 0.0, 0.0
    for row in range(len(lp.matrix)):
        over = lp.activity[cell, row] - lp.bound[cell, row]
        if row < lp.balances:
            if abs(over) > _FEASIBLE_MW and lp.bound[cell, row] < NEVER and not lp.is_binding[cell, row]:
                return -1, row, over
        elif over > _FEASIBLE_MW and over * over > score and not lp.is_binding[cell, row]:
            worst_row, amount, score = row, over, over * over
    for place in range(lp.size[cell]):
        block = lp.basic[cell, place]
        mw = lp.mw[cell, block]
        over = mw - min(max(mw, lp.low[cell, block]), lp.high[cell, block])
        if abs(over) > _FEASIBLE_MW:
            norm = 0.0
            for other in range(lp.size[cell]):
                norm += lp.inverse[cell, place, other] ** 2
            if over * over > score * norm:
                worst_place, worst_row, amount, score = place, -1, over, over * over / norm
    return worst_place, worst_row, amount


@inlined_kernel
def _is_accurate(lp: Tableaux, cell: int) -> bool:
    for place in range(lp.size[cell]):
        block, row = lp.basic[cell, place], lp.binding[cell, place]
        price = lp.price[cell, block]
        drift = abs(price - lp.node_price[cell, lp.node[block]]) / (1e3 + abs(price))
        if not (drift < _PRICE_DRIFT and abs(lp.activity[cell, row] - lp.bound[cell, row]) < _FEASIBLE_MW):
            return False
    return True


@kernel
def _pivot(lp: Tableaux, cell: int, place: int, row: int, amount: float) -> bool:
    """Moves the duals as far as that helps against one breach, and changes the basis to suit."""
    size, inverse, dual_step, node_step = lp.size[cell], lp.inverse[cell], lp.work[1], lp.node_step
    sign = 1.0 if amount > 0 else -1.0
    for other in range(size):
        dual_step[other] = sign * inverse[place, other] if row < 0 else 0.0
    for node in range(len(node_step)):
        node_step[node] = 0.0 if row < 0 else -sign * lp.matrix[row, node]
    for each in range(size if row >= 0 else 0):
        entry = sign * lp.matrix[row, lp.node[lp.basic[cell, each]]]
        for other in range(size):
            dual_step[other] += entry * inverse[each, other]
    freed, length = -1, NEVER
    for other in range(size):
        change, entries = dual_step[other], lp.matrix[lp.binding[cell, other]]
        if change != 0:
            for node in range(len(node_step)):
                node_step[node] += change * entries[node]
        is_limit = lp.binding[cell, other] >= lp.balances
        if is_limit and change > _LEAST_PIVOT and -lp.dual[cell, other] < length * change:
            freed, length = other, max(-lp.dual[cell, other] / change, 0.0)

    entering, length = _pass_blocks(lp, cell, abs(amount), length)
    if entering < 0 and freed < 0:
        return False
    node_price = lp.node_price[cell]
    for node in range(len(node_step)):
        node_price[node] += length * node_step[node]
    for other in range(size):
        lp.dual[cell, other] += length * dual_step[other]
        dual_step[other] *= sign
    if row < 0:
        leaving = lp.basic[cell, place]
        lp.is_basic[cell, leaving] = False
        _rest(lp, cell, leaving, amount > 0)
    if entering < 0:
        _free_row(lp, cell, freed, place, row)
    elif not _enter_block(lp, cell, entering, place, row):
        return False
    if row >= 0:
        at = freed if entering < 0 else size
        lp.binding[cell, at], lp.dual[cell, at], lp.is_binding[cell, row] = row, -sign * length, True
    return True


@inlined_kernel
def _pass_blocks(lp: Tableaux, cell: int, slope: float, reach: float) -> tuple[int, float]:
    """Flips blocks in their order until the breach is cured. Returns the one that cures it, or -1, and the step."""
    price, can_move, node_price = lp.price[cell], lp.can_move[cell], lp.node_price[cell]
    low, high, ratio, candidate = lp.low[cell], lp.high[cell], lp.ratio, lp.candidate
    count, cut = 0, reach
    for block in range(len(price)):
        rate = can_move[block] * lp.node_step[lp.node[block]]
        loss = can_move[block] * (price[block] - node_price[lp.node[block]])
        if (rate > _LEAST_PIVOT) & (loss <= cut * rate):
            ratio[count], candidate[count] = max(loss / rate, 0.0), block
            if rate * (high[block] - low[block]) >= slope:
                cut = ratio[count]
            count += 1
    kept = 0
    for index in range(count):
        ratio[kept], candidate[kept] = ratio[index], candidate[index]
        kept += ratio[index] <= cut
    for root in range(kept // 2 - 1, -1, -1):
        _sift(ratio, candidate, root, kept)
    while kept:
        block = candidate[0]
        slope -= abs(lp.node_step[lp.node[block]]) * (high[block] - low[block])
        if slope < _FEASIBLE_MW / 2:
            return block, ratio[0]
        _rest(lp, cell, block, can_move[block] > 0)
        kept -= 1
        ratio[0], candidate[0] = ratio[kept], candidate[kept]
        _sift(ratio, candidate, 0, kept)
    return -1, reach


@inlined_kernel
def _sift(key: Floats, item: Ints, root: int, count: int) -> None:
    """Down a heap with the least key on top."""
    own_key, own_item = key[root], item[root]
    while 2 * root + 1 < count:
        child = 2 * root + 1
        if child + 1 < count and key[child + 1] < key[child]:
            child += 1
        if key[child] >= own_key:
            break
        key[root], item[root], root = key[child], item[child], child
    key[root], item[root] = own_key, own_item


@inlined_kernel
def _enter_block(lp: Tableaux, cell: int, block: int, place: int, row: int) -> bool:
    """In place of a basic one, or beside a new row. `work[1]` holds that row's entries times the inverse."""
    size, inverse, across, down = lp.size[cell], lp.inverse[cell], lp.work[1], lp.work[2]
    column, entries = lp.transposed[lp.node[block]], lp.work[0]
    for other in range(size):
        entries[other] = column[lp.binding[cell, other]]
    for each in range(size):
        total = 0.0
        for other in range(size):
            total += inverse[each, other] * entries[other]
        down[each] = total
    if row >= 0:
        if size == len(inverse):
            return False
        pivot = column[row]
        for other in range(size):
            pivot -= across[other] * entries[other]
            inverse[size, other], inverse[other, size] = -across[other], 0.0
        place, inverse[size, size], down[size] = size, 1.0, pivot
        size += 1
    if abs(down[place]) < _LEAST_PIVOT / 10:
        return False
    for other in range(size):
        inverse[place, other] /= down[place]
    for each in range(size):
        if each != place and down[each] != 0:
            for other in range(size):
                inverse[each, other] -= down[each] * inverse[place, other]
    lp.size[cell], lp.basic[cell, place] = size, block
    lp.is_basic[cell, block], lp.can_move[cell, block] = True, 0.0
    return True


@inlined_kernel
def _free_row(lp: Tableaux, cell: int, freed: int, place: int, row: int) -> None:
    """The row at `freed` binds no longer. A new row takes its place, or the basic block at `place` leaves with it."""
    size, inverse, across = lp.size[cell], lp.inverse[cell], lp.work[1]
    lp.is_binding[cell, lp.binding[cell, freed]] = False
    for each in range(size):
        share = inverse[each, freed] / across[freed]
        for other in range(size):
            inverse[each, other] -= share * across[other]
        inverse[each, freed] = share
    if row < 0:
        last = lp.size[cell] = size - 1
        for other in range(size):
            inverse[place, other] = inverse[last, other]
        for each in range(last):
            inverse[each, freed] = inverse[each, last]
        lp.basic[cell, place] = lp.basic[cell, last]
        lp.binding[cell, freed], lp.dual[cell, freed] = lp.binding[cell, last], lp.dual[cell, last]
