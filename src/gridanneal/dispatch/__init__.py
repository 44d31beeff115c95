"""Least-cost outputs for a fixed commitment: by merit order, or by a linear programme where steps are linked."""

from gridanneal.dispatch.economic_dispatch import Dispatch, dispatch
from gridanneal.dispatch.limits import DispatchError, DispatchTimeoutError, InfeasibleCommitmentError
from gridanneal.dispatch.offers import fast_start_offers, reserve_missing_price
from gridanneal.dispatch.outcomes import Settled, settle_outcomes, step_costs
from gridanneal.dispatch.plan_from_commitment import Completed, complete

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
