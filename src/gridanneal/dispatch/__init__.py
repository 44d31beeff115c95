"""Stage 3: economic dispatch of a fixed commitment, by merit order or by a multi-period linear programme."""

from gridanneal.dispatch.costed_plan import CostedPlan, plan_from_commitment
from gridanneal.dispatch.economic_dispatch import Dispatch, dispatch, load_of, with_schedule
from gridanneal.dispatch.first_stage import settle_outcomes
from gridanneal.dispatch.limits import DispatchError, DispatchTimeoutError, InfeasibleCommitmentError
from gridanneal.dispatch.offers import broken_rule_price, fast_start_offers, reserve_missing_price
from gridanneal.dispatch.outcomes import Settled, recourse_cost
from gridanneal.dispatch.storage_lp import missed_level_mwh, scheduled_cost, stores_hold_mw
