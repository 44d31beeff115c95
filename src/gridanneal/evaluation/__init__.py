"""Judges a plan: does it keep the rules, what does it cost, and how does it fare when the forecast is wrong?"""

from gridanneal.evaluation.accounting import store_operation
from gridanneal.evaluation.checker import Violation, check_plan, held_reserve_mw
from gridanneal.evaluation.evaluate import Evaluation, evaluate, select
from gridanneal.evaluation.reliability import Reliability, reliability
from gridanneal.evaluation.settlement import settlement_warnings

__all__ = [
    "Evaluation",
    "Reliability",
    "Violation",
    "check_plan",
    "evaluate",
    "held_reserve_mw",
    "reliability",
    "select",
    "settlement_warnings",
    "store_operation",
]
