"""Initial conditions, carried from day to day: each unit's hours on or off and output, and the energy in storage."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from gridanneal.checker import store_operation
from gridanneal.inputs.site import Site
from gridanneal.inputs.site.findings import listed
from gridanneal.model import LONG_STEPS, Plan, Problem
from gridanneal.outputs.results import day_folder, read_state, stored_days

STATE_COLUMNS = ["unit", "initial_h", "initial_mw", "initial_mwh"]


@dataclass(frozen=True, eq=False)
class StartingState:
    table: pd.DataFrame | None
    """Overrides the units table's initial state."""
    source: str
    """`units`, `previous_day`, `operator` or `given`."""
    description: str
    warnings: tuple[str, ...] = ()
    previous_day_missing: bool = False
    """Some unit or storage unit starts from the site's tables, for want of a plan for the day before."""


FROM_UNITS = StartingState(None, "units", "the units table")


def given_state(table: pd.DataFrame) -> StartingState:
    return StartingState(table.filter(STATE_COLUMNS), "given", "a given table")


def end_state(problem: Problem, plan: Plan) -> pd.DataFrame:
    """The state after the last published step. A spell that lasts all day adds to the hours that it began with."""
    fleet, steps = problem.fleet, problem.published_steps
    backwards = plan.on[:, :steps][:, ::-1]
    ends_on = backwards[:, 0]
    differs = backwards != ends_on[:, None]
    earlier_steps = np.where(fleet.initially_on == ends_on, np.abs(fleet.initial_steps), 0)
    spell_steps = np.where(differs.any(axis=1), differs.argmax(axis=1), steps + earlier_steps)
    spell_h = np.minimum(spell_steps, LONG_STEPS) * problem.step_h
    last_mw = np.clip(plan.mw[:, steps - 1], fleet.min_mw, fleet.max_mw)
    units = pd.DataFrame(
        {
            "unit": list(fleet.names),
            "initial_h": np.where(ends_on, spell_h, -spell_h),
            "initial_mw": np.where(ends_on, last_mw, 0.0),
        }
    )
    level_mwh = store_operation(problem, plan)["energy_mwh"][:, steps - 1]
    storage = pd.DataFrame({"unit": pd.array(problem.storage.names, dtype="str"), "initial_mwh": level_mwh})
    return pd.concat([units, storage], ignore_index=True)


def previous_state(site: Site, day: date, out: Path) -> StartingState:
    """For each unit or storage unit: its true state if given, else the day before's in OUT, else the tables'."""
    return with_true_state(FROM_UNITS if _all_given(site, day) else _planned_state(site, day, out), site, day)


def with_true_state(start: StartingState, site: Site, day: date) -> StartingState:
    """Overrides `start` with the operator's rows for this very day, so that a stale state is never applied."""
    rows = site.state[site.state["day"] == day]
    if rows.empty:
        return start
    table, description = rows[STATE_COLUMNS], f"the true state in {listed(rows['file'].unique())}"
    if not _all_given(site, day):
        description += f" for {listed(rows['unit'])}, and otherwise {start.description}"
    if start.table is not None:
        table = pd.concat([start.table[~start.table["unit"].isin(rows["unit"])], table])
    return replace(start, table=table.reset_index(drop=True), source="operator", description=description)


def _all_given(site: Site, day: date) -> bool:
    return (site.state["day"] == day).sum() == len(site.units) + len(site.storage)


def _planned_state(site: Site, day: date, out: Path) -> StartingState:
    days = stored_days(out)
    previous = day - timedelta(days=1)
    warnings = []
    if previous not in days:
        if earlier := [stored for stored in days if stored < day]:
            warnings.append(
                f"The previous day, {previous}, is missing from {out} (the last one there is {earlier[-1]}). "
                "Units start from the units table, which may not be their true state."
            )
        description = f"the units table (no plan for {previous} in {out})"
        return StartingState(None, "units", description, tuple(warnings), previous_day_missing=True)

    folder = day_folder(out, previous)
    table, run = read_state(folder)
    if run.get("site") != site.name:
        warnings.append(f"{folder} was planned for the site {run.get('site')}, not {site.name}. Give each its own OUT.")
    if not run.get("whole_day", True):
        warnings.append(f"The plan in {folder} ends before midnight. Its last step is taken as the starting state.")
    return StartingState(table.filter(STATE_COLUMNS), "previous_day", f"the selected plan in {folder}", tuple(warnings))
