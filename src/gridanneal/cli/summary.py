"""What a planning command prints at the end. Plain text, so that it reads the same in a terminal and in a log."""

from pathlib import Path

import pandas as pd

from gridanneal.cli.progress import WIDTH, print_warnings, wrap
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.congestion import line_facts
from gridanneal.outputs.results.rows import (
    Row,
    emission_facts,
    fast_start_facts,
    implied_storage,
    is_passed_over,
    load_mw,
    noticed_mwh,
    selected_metrics,
    solver_name,
    trade_facts,
    unit_count,
)
from gridanneal.util.quantities import energy, money
from gridanneal.util.text import counted, number, text_table

_TEXT_COLUMNS = 3
_SHOWN_SHARE = 1e-5
"""Of the day's demand and sales: the least expected unserved energy that is worth a note."""
_MONEY_UNITS = {1.0: "", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}


def print_summary(result: Result, folder: Path) -> None:
    run, rows = result.run, result.metrics.to_dict("records")
    ahead = f" and {run['lookahead_steps']} of look-ahead" if run["lookahead_steps"] else ""
    counts = {
        "unit": unit_count(result),
        "store": result.storage["unit"].nunique(),
        "market": result.trades["market"].nunique(),
    }
    assets = ", ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)
    if buses := result.buses["bus"].nunique():
        assets += f" at {buses} {'bus' if buses == 1 else 'buses'}"
    size = f"{assets}, {counted(run['steps'], 'step')} of {run['step_h'] * 60:g} min{ahead}"
    lines = [
        wrap(f"{run['site']}, {run['day']}: {size}" if run["day"] else f"{run['site']}: {size}"),
        wrap(f"Started from {run['starting_state']['description']}."),
        "",
        *_table(rows),
        "",
        *(wrap(note) for note in _notes(result, rows)),
        f"Results are in {folder}",
    ]
    print(*lines, sep="\n", flush=True)
    print_warnings(result.warnings)


def _table(rows: list[Row]) -> list[str]:
    """As narrow as it must be to fit: first by its spacing, then by counting money in larger units."""
    for unit, name in _MONEY_UNITS.items():
        for separator in ("  ", " "):
            lines = text_table(_columns(rows, unit), _TEXT_COLUMNS, separator)
            if len(lines[0]) <= WIDTH:
                return [*lines, f"Costs are in {name}."] if name else lines
    return text_table(_columns(rows, 1.0), _TEXT_COLUMNS, " ")


def _columns(rows: list[Row], money_unit: float) -> dict[str, list[str]]:
    columns = {
        "": ["*" if row["selected"] else "" for row in rows],
        "model": [row["model"] for row in rows],
        "solver": [solver_name(row) for row in rows],
        "cost": [money(row["cost"] / money_unit) if row["status"] == "ok" else "no plan" for row in rows],
        "expected": [money(row["expected_cost"] / money_unit) for row in rows],
        "realised": [money(row["realised_cost"] / money_unit) for row in rows],
        "gap": [number(row["gap"], ".3%") for row in rows],
        "time": [f"{row['seconds']:.1f}s" for row in rows],
    }
    if all(pd.isna(row["realised_cost"]) for row in rows):
        del columns["realised"]
    return columns


def _notes(result: Result, rows: list[Row]) -> list[str]:
    if any(is_passed_over(row, rows) for row in rows):
        notes = ["* Selected. A plan that looks cheaper was passed over, as it leaves more of the expected load unmet."]
    else:
        notes = ["* Selected: the valid plan with the lowest expected cost."]
    facts = (line_facts, trade_facts, emission_facts, _reliability_note, _replay_note, fast_start_facts)
    notes += filter(None, (fact(result) for fact in facts))
    if result.day and all(pd.isna(row["realised_cost"]) for row in rows):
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


def _reliability_note(result: Result) -> str | None:
    row, load_mwh = selected_metrics(result), load_mw(result).sum() * result.run["step_h"]
    if not row["expected_unserved_mwh"] > _SHOWN_SHARE * load_mwh:
        return None
    return (
        f"Its chance of losing load is {row['loss_of_load_probability']:.2%} in the mean step and "
        f"{row['peak_loss_of_load_probability']:.2%} in the worst; "
        f"{energy(row['expected_unserved_mwh'])} are expected to go unserved."
        + " These figures ignore the lines."
        * (not result.flows.empty)
    )


def _replay_note(result: Result) -> str | None:
    mwh = noticed_mwh(result, "realised_shortfall_mwh")
    return f"Replayed on the actuals, it leaves {energy(mwh)} unmet." if mwh else None


def _warm_start_note(row: Row) -> str:
    if pd.isna(row["warm_start_objective"]):
        return f"The anneal before {row['model']}, milp found no plan, so HiGHS started cold."
    outcome = "HiGHS improved on it" if row["milp_plan_from"] == "highs" else "that plan stands"
    return f"{row['model']}, milp started from an annealed plan at {money(row['warm_start_objective'])}: {outcome}."
