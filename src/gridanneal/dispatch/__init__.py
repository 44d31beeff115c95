"""Least-cost outputs for a fixed commitment: by merit order, or by a linear programme where steps are linked."""

from gridanneal.dispatch.completion import Completed, complete
from gridanneal.dispatch.least_cost import Dispatch, dispatch
from gridanneal.dispatch.limits import DispatchError, DispatchTimeoutError, InfeasibleCommitmentError
from gridanneal.dispatch.market import fast_start_offers, reserve_missing_price
from gridanneal.dispatch.outcomes import Settled, settle_outcomes, step_costs

__all__ = [
    "Completed",
    "Dispatch",
    "DispatchError",
    "DispatchTimeoutError",
    "InfeasibleCommitmentError",
    "Settled",
    "complete",
    "dispatch",
    "fast_start_offers",
    "reserve_missing_price",
    "settle_outcomes",
    "step_costs",
]
