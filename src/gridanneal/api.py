"""The Python API: what `gridanneal solve` does, from a folder or from DataFrames."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.case import is_case
from gridanneal.inputs.site import Site, read_site, site_from_frames
from gridanneal.outputs.results import Result, prepare_output, read_result, read_results, write_result
from gridanneal.outputs.results.ranges import as_date
from gridanneal.planning import FROM_UNITS, open_site, prepare_case, prepare_day, refuse_for_case, solve_day
from gridanneal.planning.own_samplers import as_solvers
from gridanneal.planning.state import given_state, with_true_state
from gridanneal.research.qubo_io import DecodedSample, SiteQubo, day_qubo, read_qubo
from gridanneal.research.study import Study, benchmark


def solve(
    site: Site | str | PathLike[str],
    day: date | str | None = None,
    *,
    state: pd.DataFrame | None = None,
    out: str | PathLike[str] | None = None,
    models: Sequence[str] | None = None,
    solvers: Sequence[str] | None = None,
    samplers: Mapping[str, Any] | None = None,
    time_limit_s: float | None = None,
    seed: int | None = None,
    reads: int | None = None,
    gap: float | None = None,
    warm_start: bool | None = None,
) -> Result:
    """Plan one day with each model and solver, and select the valid plan with the lowest expected cost.

    `site` may be the path of a case of pglib-uc or UnitCommitment.jl, which takes no `day` and no `state`.

    `state` (`unit, initial_h, initial_mw`, and `initial_mwh` for storage units, such as the day before's
    `Result.state`) replaces the tables' initial state.

    Files are written only if `out` is given. `samplers` are dimod samplers by name, which run beside the
    solvers. The other arguments override the site's settings.

    Raises InputError for bad input, and PlanningError when there is no valid plan or it cannot be written.

    >>> import gridanneal
    >>> result = gridanneal.solve("paper-example", "2030-01-01", models=["expected"], solvers=["milp"])
    >>> result.schedule.groupby("unit")["mw"].sum().round().to_dict()
    {'unit1': 379.0, 'unit2': 1894.0}
    """
    overrides = {"models": models, "solvers": solvers, "time_limit_s": time_limit_s, "seed": seed, "reads": reads}
    overrides |= {"gap": gap, "warm_start": warm_start}
    if not isinstance(site, Site) and is_case(site):
        refuse_for_case(Path(site), day=day, state=state)
        prepared = prepare_case(Path(site), **overrides)
    elif day is None:
        raise InputError([Finding("a site needs a day", remedy="Write it as YYYY-MM-DD.")])
    else:
        day = as_date(day)
        site = open_site(site, day, **overrides)
        start = with_true_state(FROM_UNITS, site, day) if state is None else given_state(state)
        prepared = prepare_day(site, day, start)
    own_solvers = as_solvers({} if samplers is None else samplers)
    if out is not None:
        prepare_output(Path(out))
    result = solve_day(prepared, own_solvers)
    if out is not None:
        write_result(result, Path(out))
    return result
