"""Runs the strategies, and widens the sweep of margins until the best one lies inside it."""

from collections.abc import Callable, Iterable, Sequence

from gridanneal.runs.backtest.job import Job
from gridanneal.runs.backtest.rollout import Rollout
from gridanneal.runs.backtest.strategies import margin_mw, margin_name

_MOST_EXTENSIONS = 6
_FINEST_STEP_SHARE = 1 / 8


def run_strategies(job: Job, roll: Callable[[Sequence[str]], Iterable[Rollout]]) -> list[Rollout]:
    """`roll` runs the named strategies, in parallel if it can."""
    # The slowest come last in the job, and should start first.
    rollouts = list(roll(job.strategies[::-1]))
    for _ in range(_MOST_EXTENSIONS):
        tried = {rollout.strategy for rollout in rollouts}
        further = [name for name in map(margin_name, _further_margins_mw(job, rollouts)) if name not in tried]
        if not further:
            break
        rollouts += roll(further)
    return rollouts


def edge_warnings(rollouts: Sequence[Rollout]) -> list[str]:
    costs = _cost_by_margin(rollouts)
    if len(costs) < 2 or min(costs, key=costs.__getitem__) != max(costs):
        return []
    return [f"The largest margin, {max(costs):g} MW, is the best one tried. A larger one may be better still."]


def _further_margins_mw(job: Job, rollouts: Sequence[Rollout]) -> list[float]:
    costs = _cost_by_margin(rollouts)
    if job.sweep_step_mw is None or not costs:
        return []
    best_mw = min(costs, key=costs.__getitem__)
    if best_mw == max(costs):
        step_mw = job.sweep_step_mw * max(1, best_mw // (5 * job.sweep_step_mw))
        return [best_mw + step_mw, best_mw + 2 * step_mw]
    if best_mw == min(costs) and best_mw > job.sweep_step_mw * _FINEST_STEP_SHARE:
        return [best_mw / 2]
    return []


def _cost_by_margin(rollouts: Sequence[Rollout]) -> dict[float, float]:
    """By rising margin, so that a tie goes to the smaller."""
    finished = (rollout for rollout in rollouts if not rollout.failure)
    return dict(sorted((mw, float(f"{each.total:.9g}")) for each in finished if (mw := margin_mw(each.strategy))))
