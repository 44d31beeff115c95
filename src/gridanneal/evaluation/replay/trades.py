"""What the control room may still trade."""

import numpy as np

from gridanneal.checker.accounting import trades_mw
from gridanneal.model import Floats, Plan, Problem


def trade_limits_mw(problem: Problem, plan: Plan) -> Floats:
    """[3, step, market]: the least, the planned and the most that is bought. A firm volume is all three."""
    markets, planned_mw = problem.markets, trades_mw(problem, plan)
    low_mw, high_mw = (np.where(markets.firm, planned_mw, mw) for mw in (-markets.sell_mw, markets.buy_mw))
    return np.array([low_mw.T, np.clip(planned_mw, low_mw, high_mw).T, high_mw.T])
