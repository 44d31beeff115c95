"""Builds the QUBO of a site's day: the whole day's, or the first chip-sized one."""

from datetime import date
from os import PathLike
from pathlib import Path

import pandas as pd

from gridanneal.errors import Finding, InputError, PlanningError
from gridanneal.inputs.site import Site
from gridanneal.outputs.results.ranges import as_date
from gridanneal.planning import FROM_UNITS, PreparedDay, open_site, prepare_day, solve_options
from gridanneal.planning.state import STATE_COLUMNS, given_state
from gridanneal.qubo import ChipQubo, build_qubo
from gridanneal.research.qubo_io.site_qubo import SiteQubo


def day_qubo(
    site: Site | str | PathLike[str],
    day: date | str,
    model: str = "expected",
    *,
    bits: int | None = None,
    recipe: str | None = None,
    squared_cost: bool | None = None,
    state: pd.DataFrame | None = None,
    chip: bool = False,
    variables: int | None = None,
    start: str | None = None,
    seed: int | None = None,
) -> SiteQubo:
    """A day's QUBO, for an outside solver. `bits` and `recipe` override the site's settings.

    With `chip`, and always for `recourse`, it is the first chip-sized QUBO that a sampler would get. `variables`,
    `start` and `seed` then override the settings `sampler_variables`, `sampler_start` and `seed`.

    `state` replaces the initial state of the site's tables, as in `solve`.

    >>> import gridanneal
    >>> gridanneal.day_qubo("paper-example", "2030-01-01", bits=2).variable_count
    24
    """
    day, chip = as_date(day), chip or model == "recourse"
    if chip:
        reason = "shapes only a whole-day QUBO" + ", and the recourse model has none" * (model == "recourse")
        _refuse_given(reason, "Leave it out.", bits=bits, recipe=recipe, cost=squared_cost)
    else:
        remedy = "Add --chip, or chip=True in Python."
        _refuse_given("shapes only a chip-sized QUBO", remedy, variables=variables, start=start, seed=seed)
    path = None if isinstance(site, Site) else str(Path(site).resolve())
    overrides = {"bits": bits, "recipe": recipe, "sampler_variables": variables, "sampler_start": start, "seed": seed}
    site = open_site(site, day, models=[model], **overrides)
    prepared = prepare_day(site, day, FROM_UNITS if state is None else given_state(state))
    if chip:
        return SiteQubo(prepared, model, _first_chip_qubo(prepared, model))
    options = {"model": model, "bits": site.settings.bits, "recipe": site.settings.recipe, "squared_cost": squared_cost}
    stored_state = None if state is None else state.filter(STATE_COLUMNS).to_dict("list")
    problem = prepared.problem.for_model(model)
    qubo = build_qubo(problem, model, site.settings.bits, site.settings.recipe, squared_cost=squared_cost)
    return SiteQubo(prepared, model, qubo, {"site": path, "day": day.isoformat(), **options, "state": stored_state})


def _refuse_given(reason: str, remedy: str, **arguments: object) -> None:
    if given := [name for name, value in arguments.items() if value is not None]:
        raise InputError(Finding(f"{name} {reason}", remedy=remedy) for name in given)


def _first_chip_qubo(prepared: PreparedDay, model: str) -> ChipQubo:
    if prepared.problem.network:
        reason = "a site with lines has no chip-sized QUBO before a run has found its buses' prices"
        raise InputError([Finding(reason, remedy="Plan the day with a sampler and keep_qubos, and use a kept one.")])
    from gridanneal.solvers.subproblems import first_qubo  # imports numba, which is slow

    qubo = first_qubo(prepared.problem.for_model(model), model, solve_options(prepared.settings))
    if not qubo.variable_count:
        raise PlanningError(f"No unit has another path on {prepared.day}, so there is no QUBO to export.")
    return qubo
