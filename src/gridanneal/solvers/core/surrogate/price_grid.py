"""The supply stack's price breakpoints, and each unit's offer at them."""

import numpy as np

from gridanneal.model import Floats, Markets, Problem
from gridanneal.util.jit import Singles, entry_kernel, inlined_kernel

_VECTOR_WIDTH = 16


def choose_prices(problem: Problem, costs: Floats, width_mw: Floats, near: Floats, count: int) -> Floats:
    """0, that of renewables and every offer's cost, if that is `count` at most; else a choice, finest near `near`.

    `costs` are [unit, segment, step or 1], and `width_mw` is [unit, segment].
    """
    markets = problem.markets
    offered, traded_mw = width_mw > 0, markets.buy_mw + markets.sell_mw
    width_mw = np.append(
        width_mw[offered].repeat(costs.shape[2]) / costs.shape[2], traded_mw[traded_mw > 0] / problem.steps
    )
    costs = within_imbalance_prices(problem, np.append(costs[offered], markets.open_prices * problem.step_h))
    always = np.unique([0.0, 0.0 - problem.curtailment_price * problem.step_h])
    prices = np.union1d(costs, always)
    if len(prices) <= count:
        return prices
    order = np.argsort(costs)
    costs, width_mw = costs[order], width_mw[order]
    nearest = np.abs(costs[:, None] - np.quantile(near, np.linspace(0, 1, 24))).min(axis=1)
    scale = 0.1 * np.abs(near).mean() + 1e-9
    # The error of a layer grows as its MW times its price range, so the layers share the root of that evenly.
    share = np.cumsum(np.sqrt(width_mw * np.gradient(costs)) / (1 + nearest / scale))
    chosen = np.searchsorted(share, np.linspace(0, share[-1], count - 1 - len(always)))
    return np.unique(np.concatenate([costs[np.minimum(chosen, len(costs) - 1)], always, costs[-1:]]))


def padded(prices: Floats) -> Floats:
    """With empty layers added, to fill the processor's vectors."""
    return np.pad(prices, (0, (1 - len(prices)) % _VECTOR_WIDTH), mode="edge")


def within_imbalance_prices(problem: Problem, costs: Floats) -> Floats:
    """Beyond the prices of surplus and shortfall, an offer is as good as those."""
    return np.clip(costs, -problem.surplus_price * problem.step_h, problem.shortfall_price * problem.step_h)


def offered_mw(
    problem: Problem, costs: Floats, width_mw: Floats, prices: Floats, min_mw: Floats, resolution_mw: float
) -> Singles:
    """[unit, step or 1, layer]. A segment between two prices is split over both, so its full cost holds."""
    offered = np.empty((len(costs), costs.shape[2], len(prices) - 1), np.float32)
    costs = np.array(within_imbalance_prices(problem, costs), order="C")
    per_price = 1 / np.maximum(np.diff(prices), 1e-200)
    _fill_offers(
        costs, width_mw, prices[1:], per_price, min_mw.copy(), resolution_mw, np.zeros(len(per_price)), offered
    )
    return offered


@entry_kernel
def _fill_offers(
    costs: Floats,
    width_mw: Floats,
    top: Floats,
    per_price: Floats,
    min_mw: Floats,
    resolution_mw: float,
    mw: Floats,
    offered: Singles,
) -> None:
    for unit in range(offered.shape[0]):
        for step in range(offered.shape[1]):
            for layer in range(len(mw)):
                mw[layer] = min_mw[unit]
            for segment in range(costs.shape[1]):
                cost, whole_mw = costs[unit, segment, step], width_mw[unit, segment]
                for layer in range(len(mw)):
                    mw[layer] += whole_mw * min(max((top[layer] - cost) * per_price[layer], 0.0), 1.0)
            for layer in range(len(mw)):
                offered[unit, step, layer] = np.rint(mw[layer] / resolution_mw) * resolution_mw


def traded_mw(problem: Problem, markets: Markets, prices: Floats, rise: Floats | Singles) -> Floats:
    """[step, layer]: purchases less sales at each layer's price, split between layers as offers are."""
    price = within_imbalance_prices(problem, markets.price * problem.step_h)[..., None]
    share = np.clip(1 + (prices - price) / np.maximum(rise, 1e-30), 0.0, 1.0)
    return (share * (markets.buy_mw + markets.sell_mw)[..., None] - markets.sell_mw[..., None]).sum(axis=0)


def resolution_mw(problem: Problem) -> float:
    """Float32 adds and takes away multiples of this exactly."""
    return float(2.0 ** (np.ceil(np.log2(problem.fleet.max_mw.sum() * 1.001 or 1.0)) - 23))


@inlined_kernel
def step_of(offered: Singles, step: int) -> int:
    """The step's place in offers that may have one for all steps."""
    return min(step, offered.shape[1] - 1)
