"""Judges a plan: does it keep the rules, what does it cost, and how does it fare when the forecast is wrong?"""

from gridanneal.evaluation.checker import Violation, check_plan, held_reserve_mw
from gridanneal.evaluation.evaluate import Evaluation, evaluate, select
from gridanneal.evaluation.settlement import settlement_warnings

__all__ = ["Evaluation", "Violation", "check_plan", "evaluate", "held_reserve_mw", "select", "settlement_warnings"]
