"""The summary as plain text."""

from typing import Any

import pandas as pd

from gridanneal.research.study.design import solver_label

_NOTES = """\
nu: share of runs whose answer breaks a hard rule. f: the paper's quality, at
  nu_crit = {nu_crit:g}. Both judge a whole-day run by its raw sample of lowest energy,
  and any other by the plan that it returns. f+: f after steepest descent.
plan: how far the checked, exactly dispatched plans are above c_min, shortfall
  priced in. valid: share of runs with such a plan. time: mean of one run."""
_HEADINGS = ("nu", "f", "f+", "plan", "valid", "time")


def trial_labels(summary: pd.DataFrame) -> pd.Series:
    """Names a trial's QUBO only as far as it differs between trials."""
    whole_day = summary[summary["method"] == "whole-day"]
    styles = {"recipe": "{}", "cost_term": "{}", "bits": "B={}"}
    varied = {name: style for name, style in styles.items() if whole_day[name].nunique() > 1}

    def label(row: dict[Any, Any]) -> str:
        qubo = [style.format(row[name]) for name, style in varied.items() if row["method"] == "whole-day"]
        return ", ".join([solver_label(row["solver"], row["method"]), *qubo])

    return pd.Series([label(row) for row in summary.to_dict("records")], index=summary.index)


def summary_text(summary: pd.DataFrame) -> str:
    labelled = summary.assign(label=trial_labels(summary))
    width, lines = int(labelled["label"].str.len().max()), []
    for (name, model), case in labelled.groupby(["set", "model"], sort=False):
        rows = case.to_dict("records")
        sizes = " or ".join(f"{size:,}" for size in case["qubo_variables"].unique())
        c_min = f"c_min {_number(rows[0]['c_min'], ',.0f')} ({rows[0]['c_min_source']})"
        lines += [f"{name}, {model}: {sizes} variables, {c_min}", "  " + " " * width + _columns(*_HEADINGS)]
        for row in rows:
            lines.append(f"  {row['label']:<{width}}{_figures(row) if row['runs'] else ''}")
            if row["status"] != "ok":
                lines[-1] += f"  {row['status']}"
        lines.append("")
    return "\n".join([*lines, _NOTES.format(nu_crit=summary["nu_crit"].iloc[0])])


def _figures(row: dict[Any, Any]) -> str:
    return _columns(
        _number(row["nu"], ".2f"),
        _number(row["quality"], ".3f"),
        _number(row["quality_after_descent"], ".3f"),
        _number(row["plan_excess"], "+z.2%" if row["plan_excess"] < 1 else "+.0%"),
        _number(row["valid_plan_share"], ".0%"),
        f"{row['seconds']:.3f}s",
    )


def _columns(*cells: str) -> str:
    return "".join(f" {cell:>{width}}" for cell, width in zip(cells, (5, 6, 6, 8, 5, 8), strict=True))


def _number(value: float, style: str) -> str:
    return "-" if pd.isna(value) else format(value, style)
