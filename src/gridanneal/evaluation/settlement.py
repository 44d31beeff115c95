"""What a commitment costs over the published day when the net load is not the one that it was planned for."""

import numpy as np

from gridanneal.dispatch import dispatch, step_costs
from gridanneal.evaluation.accounting import without_rounding
from gridanneal.model import Bools, Floats, Problem
from gridanneal.naming import name_some


def expected_running_cost(problem: Problem, on: Bools) -> float:
    """The mean cost of re-dispatching over the forecast's outcomes, without the commitment's starts."""
    weighted = step_costs(problem, on, problem.outcomes) * problem.outcomes.probability
    return float(weighted[:, : problem.published_steps].sum())


def realised_running_cost(problem: Problem, on: Bools, actual_mw: Floats) -> tuple[float, float]:
    """The cost of re-dispatching on the actuals, without the commitment's starts, and the shortfall in MWh."""
    day = slice(problem.published_steps)
    series_mw = problem.forecast.expected_mw
    series_mw[:, day] = np.where(np.isnan(actual_mw), series_mw[:, day], actual_mw)
    settled = dispatch(problem, on, problem.forecast.net_load(series_mw), settle=True)
    shortfall_mwh = without_rounding(settled.shortfall_mw[day]).sum() * problem.step_h
    return float(settled.step_cost[day].sum()), float(shortfall_mwh)


def settlement_warnings(problem: Problem, actual_mw: Floats | None) -> tuple[str, ...]:
    """Names the series that `realised_cost` takes at their expected value. Empty when there is no such cost."""
    if actual_mw is None or np.isnan(actual_mw).all():
        return ()
    series = np.array(problem.forecast.series)
    missing = np.isnan(actual_mw)
    absent = missing.all(axis=1)
    cases = {"No actuals for": absent, "Steps without actuals in": missing.any(axis=1) & ~absent}
    return tuple(
        f"{opening} {name_some(series[which].tolist())}: settled at the expected value."
        for opening, which in cases.items()
        if which.any()
    )
