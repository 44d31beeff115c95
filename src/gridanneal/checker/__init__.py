"""Stage 6: feasibility and cost of a plan, worked out from the problem and the plan alone.

It shares no code with any solver, the dispatch or `model.unit_rules`, so that one mistake cannot pass twice.
"""

from gridanneal.checker.accounting import held_reserve_mw, store_operation, trades_mw
from gridanneal.checker.rules import Violation, check_plan
