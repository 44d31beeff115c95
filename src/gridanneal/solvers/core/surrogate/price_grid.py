"""The supply stack's price breakpoints, and each unit's offer at them."""

import numpy as np

from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.jit import Singles

_VECTOR_WIDTH = 16


def choose_prices(costs: Floats, width_mw: Floats, near: Floats, count: int) -> Floats:
    """Zero and every offer's cost, if that is `count` at most; else a choice of them, finest near the prices `near`."""
    costs, width_mw = costs[width_mw > 0], width_mw[width_mw > 0]
    prices = np.unique(np.append(costs, 0.0))
    if len(prices) <= count:
        return prices
    order = np.argsort(costs)
    costs, width_mw = costs[order], width_mw[order]
    nearest = np.abs(costs[:, None] - np.quantile(near, np.linspace(0, 1, 24))).min(axis=1)
    scale = 0.1 * np.abs(near).mean() + 1e-9
    # The error of a layer grows as its MW times its price range, so the layers share the root of that evenly.
    share = np.cumsum(np.sqrt(width_mw * np.gradient(costs)) / (1 + nearest / scale))
    chosen = np.searchsorted(share, np.linspace(0, share[-1], count - 2))
    return np.unique(np.concatenate([costs[np.minimum(chosen, len(costs) - 1)], [0.0, costs[-1]]]))


def padded(prices: Floats) -> Floats:
    """With empty layers added, to fill the processor's vectors."""
    return np.pad(prices, (0, (1 - len(prices)) % _VECTOR_WIDTH), mode="edge")


def within_imbalance_prices(problem: Problem, costs: Floats) -> Floats:
    """Beyond the prices of surplus and shortfall, an offer is as good as those."""
    return np.clip(costs, -problem.surplus_price * problem.step_h, problem.shortfall_price * problem.step_h)


def offered_mw(costs: Floats, width_mw: Floats, prices: Floats) -> Floats:
    """[unit, layer], from [unit, segment]. A segment between two prices is split over both, so its full cost holds."""
    offered = np.clip((prices[1:] - costs[:, :, None]) / np.maximum(np.diff(prices), 1e-200), 0, 1)
    return np.einsum("us,usl->ul", width_mw, offered)


def resolution_mw(problem: Problem) -> float:
    """Float32 adds and takes away multiples of this exactly."""
    return float(2.0 ** (np.ceil(np.log2(problem.fleet.max_mw.sum() * 1.001 or 1.0)) - 23))


def rounded(mw: Floats, resolution_mw: float) -> Singles:
    return (np.round(mw / resolution_mw) * resolution_mw).astype(np.float32)
