"""The tables of `gridanneal benchmark`; docs/paper.md gives each column's meaning."""

import pandas as pd
import pandera.pandas as pa
from pandera.typing import Series

TRIAL_KEY = ["set", "model", "solver", "method", "recipe", "cost_term", "bits"]


class _ByTrial(pa.DataFrameModel):
    set: Series[str]
    model: Series[str]
    solver: Series[str]
    method: Series[str] = pa.Field(isin=["whole-day", "decomposed", "direct"])
    recipe: Series[str] = pa.Field(nullable=True)
    cost_term: Series[str] = pa.Field(nullable=True, isin=["linear", "squared"])
    bits: Series[int] = pa.Field(ge=1)
    simulated: Series[bool]
    qubo_variables: Series[int] = pa.Field(ge=1)
    status: Series[str]
    c_min: Series[float] = pa.Field(nullable=True, gt=0)
    c_min_source: Series[str] = pa.Field(isin=["milp optimum", "milp bound", "anneal bound", "none"])
    cost: Series[float] = pa.Field(nullable=True)
    mismatch_mwh: Series[float] = pa.Field(nullable=True, ge=0)
    cost_after_descent: Series[float] = pa.Field(nullable=True)
    plan_objective: Series[float] = pa.Field(nullable=True)
    seconds: Series[float] = pa.Field(nullable=True, ge=0)
    qpu_access_seconds: Series[float] = pa.Field(nullable=True, ge=0)


class Runs(_ByTrial):
    """Not strict: each solver adds some of `results.SolverDetails`."""

    run: Series[int] = pa.Field(ge=0)
    seed: Series[int] = pa.Field(ge=0)
    violated: Series[pd.BooleanDtype] = pa.Field(nullable=True)
    broken_rules: Series[str] = pa.Field(nullable=True)
    violated_after_descent: Series[pd.BooleanDtype] = pa.Field(nullable=True)

    class Config:
        unique = [*TRIAL_KEY, "run"]  # noqa: RUF012


class Summary(_ByTrial):
    runs: Series[int] = pa.Field(ge=0)
    nu_crit: Series[float] = pa.Field(ge=0, le=1)
    nu: Series[float] = pa.Field(nullable=True, ge=0, le=1)
    quality: Series[float] = pa.Field(nullable=True, le=1)
    nu_after_descent: Series[float] = pa.Field(nullable=True, ge=0, le=1)
    quality_after_descent: Series[float] = pa.Field(nullable=True, le=1)
    valid_plan_share: Series[float] = pa.Field(nullable=True, ge=0, le=1)
    plan_excess: Series[float] = pa.Field(nullable=True)
    time_to_target_s: Series[float] = pa.Field(nullable=True, ge=0)

    class Config:
        strict = True
        unique = TRIAL_KEY
