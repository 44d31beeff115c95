"""What a planning command prints at the end. Plain text, so that it reads the same in a terminal and in a log."""

from pathlib import Path

import pandas as pd

from gridanneal.cli.progress import WIDTH, print_warnings, wrap
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import Row, implied_storage, solver_name
from gridanneal.util.text import number, text_table

_TEXT_COLUMNS = 3
_SHOWN_MWH = 0.05


def print_summary(result: Result, folder: Path) -> None:
    run, rows = result.run, result.metrics.to_dict("records")
    ahead = f" and {run['lookahead_steps']} of look-ahead" if run["lookahead_steps"] else ""
    units, storage = result.state["initial_h"].count(), result.storage["unit"].nunique()
    assets = f"{units} unit{'s' if units > 1 else ''}" + (f", {storage} store{'s' * (storage > 1)}" if storage else "")
    size = f"{assets}, {run['steps']} steps of {run['step_h'] * 60:g} min{ahead}"
    lines = [
        wrap(f"{run['site']}, {run['day']}: {size}" if run["day"] else f"{run['site']}: {size}"),
        wrap(f"Started from {run['starting_state']['description']}."),
        "",
        *_table(rows),
        "",
        *(wrap(note) for note in _notes(rows, has_day=bool(run["day"]))),
        f"Results are in {folder}",
    ]
    print(*lines, sep="\n", flush=True)
    print_warnings(result.warnings)


def _table(rows: list[Row]) -> list[str]:
    columns = {
        "": ["*" if row["selected"] else "" for row in rows],
        "model": [row["model"] for row in rows],
        "solver": [solver_name(row) for row in rows],
        "cost": [number(row["cost"]) if row["status"] == "ok" else "no plan" for row in rows],
        "expected": [number(row["expected_cost"]) for row in rows],
        "realised": [number(row["realised_cost"]) for row in rows],
        "gap": [number(row["gap"], ".3%") for row in rows],
        "time": [f"{row['seconds']:.1f}s" for row in rows],
    }
    if all(pd.isna(row["realised_cost"]) for row in rows):
        del columns["realised"]
    lines = text_table(columns, _TEXT_COLUMNS)
    return lines if len(lines[0]) <= WIDTH else text_table(columns, _TEXT_COLUMNS, separator=" ")


def _notes(rows: list[Row], has_day: bool) -> list[str]:
    notes = ["* Selected: the valid plan with the lowest expected cost."]
    notes += _reliability_notes(next(row for row in rows if row["selected"]))
    if has_day and all(pd.isna(row["realised_cost"]) for row in rows):
        notes.append("There are no actuals for this day, so there is no realised cost.")
    if relaxed := [row for row in rows if row["model"] == "relaxed" and row["status"] == "ok"]:
        notes.append("A relaxed plan assumes levels that nobody controls: judge it by expected cost.")
    for row in relaxed:
        notes.append(f"Storage implied by relaxed, {solver_name(row)}: {implied_storage(row)}.")
    notes += [_warm_start_note(row) for row in rows if pd.notna(row.get("milp_plan_from"))]
    notes += [
        f"No plan from {row['model']}, {solver_name(row)}: {row['status']}" for row in rows if row["status"] != "ok"
    ]
    return notes


def _reliability_notes(row: Row) -> list[str]:
    notes = []
    if row["model"] == "recourse" and (covered_mwh := row["shortfall_mwh"] - row["uncovered_mwh"]) >= _SHOWN_MWH:
        notes.append(
            f"At the expected load it leaves {covered_mwh:,.1f} MWh to fast starts (fast_start_mw in balance)."
        )
    if row["expected_unserved_mwh"] >= _SHOWN_MWH:
        notes.append(
            f"Its chance of losing load is {row['loss_of_load_probability']:.2%} in the mean step and "
            f"{row['peak_loss_of_load_probability']:.2%} in the worst; "
            f"{row['expected_unserved_mwh']:,.1f} MWh are expected to go unserved."
        )
    return notes


def _warm_start_note(row: Row) -> str:
    if pd.isna(row["warm_start_objective"]):
        return f"The anneal before {row['model']}, milp found no plan, so HiGHS started cold."
    outcome = "HiGHS improved on it" if row["milp_plan_from"] == "highs" else "that plan stands"
    return f"{row['model']}, milp started from an annealed plan at {row['warm_start_objective']:,.0f}: {outcome}."
