"""Prepares a benchmark case, so that it is planned like a site's day."""

from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.config.settings import Settings
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.case import load_case
from gridanneal.planning.prepare import PreparedDay
from gridanneal.planning.state import StartingState
from gridanneal.scenarios.table import level_rows, outcome_table


def prepare_case(path: Path, **overrides: Any) -> PreparedDay:
    """`overrides` replace the default settings, unless they are None. Raises InputError."""
    case = load_case(path)
    problem, network = case.problem, case.problem.network
    settings = Settings(
        timezone="UTC",
        models=("expected",),
        shortfall_price=problem.shortfall_price,
        surplus_price=problem.surplus_price,
        hard_reserve=problem.reserve_price is None,
        reserve_price=problem.reserve_price,
        security="n-1" if network and network.contingency.any() else "none",
    )
    times = pd.DatetimeIndex([pd.NaT] * problem.steps, dtype="datetime64[ns, UTC]")
    return PreparedDay(
        site_name=case.name,
        day=None,
        times=times,
        settings=settings.with_overrides(**overrides),
        problem=problem,
        actual_mw=None,
        scenarios=level_rows(problem.forecast, None, times),
        outcomes=outcome_table(problem.outcomes, None, times),
        start=StartingState(None, "units", "the case's initial state"),
        input_hashes={path.name: sha256(path.read_bytes()).hexdigest()},
        warnings=case.warnings,
    )


def refuse_for_case(path: Path, **arguments: object) -> None:
    """Raises InputError for each argument that is given, since only a site has a use for it."""
    given = [name for name, value in arguments.items() if value is not None]
    if given:
        raise InputError(Finding(f"a case takes no {name}", str(path), remedy="Leave it out") for name in given)
