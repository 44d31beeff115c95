"""Plans a small site on every solver in one run, since reading it takes longer than solving it."""

import pandas as pd
import pytest

import gridanneal
from gridanneal.config.solvers import SOLVERS
from support.reading import small_site
from support.sites import DAY, series_table, units_table

LITTLE_WORK = {"reads": 4, "sampler_problems": 2, "sampler_variables": 8, "decompose": "always", "time_limit_s": 300}


def plan_on_every_solver(units, mw, settings=None, *, minutes=60, state=None, day=DAY, **tables):
    """It needs the fake D-Wave service."""
    settings = {"models": ["expected"], "solvers": list(SOLVERS)} | LITTLE_WORK | (settings or {})
    tables = {"demand": series_table(mw, minutes=minutes)} | tables
    result = gridanneal.solve(small_site(settings, units=units_table(*units), **tables), day, state=state)
    assert result.metrics.status.tolist() == ["ok"] * len(SOLVERS)
    assert not (result.metrics.lower_bound > result.metrics.objective).any()
    assert "disproved_bound" not in result.metrics
    return result


def unit(min_mw, max_mw, cost_per_mwh, **rest):
    """It begins on, and starts for free."""
    return {"min_mw": min_mw, "max_mw": max_mw, "cost_per_mwh": cost_per_mwh, "start_cost": 0, "initial_h": 24} | rest


def battery(power_mw, energy_mwh, initial_mwh, round_trip_efficiency=0.81):
    sizes = {"power_mw": power_mw, "energy_mwh": energy_mwh, "initial_mwh": initial_mwh}
    return pd.DataFrame([{"unit": "battery", "round_trip_efficiency": round_trip_efficiency} | sizes])


def by_solver(result, column):
    return result.metrics.set_index("solver")[column].to_dict()


def all_at(value, rel=1e-6):
    return pytest.approx(dict.fromkeys(SOLVERS, value), rel=rel)


def warns(result, opening):
    return any(warning.startswith(opening) for warning in result.warnings)
