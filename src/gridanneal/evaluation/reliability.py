"""How likely a plan is to lose load, by convolving the outages of its units with the net load."""

from dataclasses import dataclass

import numpy as np

from gridanneal.checker.accounting import TOLERANCE_MW
from gridanneal.dispatch.limits import reachable_limits
from gridanneal.evaluation.settlement import fast_start_mw
from gridanneal.model import Floats, Plan, Problem

_BINS = 1024
_REACH_SD = 8


@dataclass(frozen=True, eq=False)
class Reliability:
    """Arrays are by published step."""

    loss_probability: Floats
    unserved_mw: Floats
    """The expected value."""


def reliability(problem: Problem, plan: Plan) -> Reliability:
    """Load is lost where the residual, with stores and firm trades as planned, is above all that can be had."""
    fleet, outcomes, steps = problem.fleet, problem.outcomes, problem.published_steps
    committed_mw = plan.on * fleet.min_mw[:, None] + reachable_limits(fleet, plan.on).high_mw
    capacity_mw = (committed_mw + fast_start_mw(problem, plan.on))[:, :steps]
    other_mw = plan.scheduled_mw(problem.markets) - problem.markets.flexible_part.buy_mw.sum(axis=0)
    margin_mw = capacity_mw.sum(axis=0) - (outcomes.residual_mw + other_mw)[:, :steps]
    failing = np.flatnonzero(problem.outage_rate)
    probability, lost_mw = _outage_table(capacity_mw[failing], problem.outage_rate[failing])
    by_step = [
        _beyond(margin_mw[:, step], probability[step], lost_mw[step]) @ outcomes.probability[:, step]
        for step in range(steps)
    ]
    loss_probability, unserved_mw = np.transpose(by_step)
    return Reliability(np.clip(loss_probability, 0.0, 1.0), np.maximum(unserved_mw, 0.0))


def _outage_table(capacity_mw: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """[step, bin]: a probability and the MW that are out. A bin stands at the mean of the outages that it merges."""
    usual_mw = rate @ capacity_mw + _REACH_SD * np.sqrt((rate * (1 - rate)) @ capacity_mw**2)
    reach_mw = min(usual_mw.max() + 3 * capacity_mw.max(initial=0.0), capacity_mw.sum(axis=0).max())
    shifts = np.rint(capacity_mw * (_BINS - 1) / max(reach_mw, TOLERANCE_MW)).astype(np.int64)
    table = np.zeros((2, capacity_mw.shape[1], _BINS))
    table[0, :, 0] = 1.0
    for unit_mw, unit_rate, unit_shifts in zip(capacity_mw, rate, shifts, strict=True):
        failing = table * unit_rate
        table -= failing
        failing[1] += failing[0] * unit_mw[:, None]
        for shift in np.unique(unit_shifts):
            steps = unit_shifts == shift
            table[:, steps, shift:] += failing[:, steps, : _BINS - shift]
            table[:, steps, -1] += failing[:, steps, _BINS - shift :].sum(axis=2)
    probability, weighted_mw = table
    return probability, np.divide(weighted_mw, probability, out=np.zeros(probability.shape), where=probability > 0)


def _beyond(margin_mw: Floats, probability: Floats, lost_mw: Floats) -> Floats:
    """Two rows, by margin: the chance that more than it is out, and the expected excess."""
    order = np.argsort(-lost_mw)
    count = np.searchsorted(-lost_mw[order], -margin_mw - TOLERANCE_MW)
    chance, weighted_mw = (np.append(0.0, part[order].cumsum())[count] for part in (probability, probability * lost_mw))
    return np.array([chance, weighted_mw - chance * margin_mw])
