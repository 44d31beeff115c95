"""Stage 7: settlement, the replay on actuals, reliability, and the selection among valid plans.

Settlement uses `dispatch`, as the solvers do, so unlike the checker it is not independent of them.
"""

from gridanneal.evaluation.evaluate import Evaluation, evaluate, select
from gridanneal.evaluation.reliability import Reliability, reliability
from gridanneal.evaluation.replay import Replay, replay
from gridanneal.evaluation.settlement import settlement_warnings
