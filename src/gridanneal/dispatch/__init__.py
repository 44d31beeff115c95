"""Least-cost outputs for a fixed commitment: by merit order, or by a linear programme where ramps bind."""

from gridanneal.dispatch.least_cost import Dispatch, dispatch, step_costs
from gridanneal.dispatch.limits import DispatchError, DispatchTimeoutError, InfeasibleCommitmentError
from gridanneal.dispatch.market import reserve_missing_price

__all__ = [
    "Dispatch",
    "DispatchError",
    "DispatchTimeoutError",
    "InfeasibleCommitmentError",
    "dispatch",
    "reserve_missing_price",
    "step_costs",
]
