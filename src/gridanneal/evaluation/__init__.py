"""Stage 7: settlement, reliability, and the selection among plans that the checker has passed.

Settlement uses `dispatch`, as the solvers do, so unlike the checker it is not independent of them.
"""

from gridanneal.evaluation.evaluate import Evaluation, evaluate, select
from gridanneal.evaluation.reliability import Reliability, reliability
from gridanneal.evaluation.settlement import settlement_warnings
