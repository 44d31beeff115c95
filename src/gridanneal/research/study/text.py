"""The summary as plain text."""

from typing import Any

import pandas as pd

from gridanneal.research.study.design import solver_label
from gridanneal.util.text import number, text_table

_NOTES = """\
nu: share of runs whose answer breaks a hard rule. f: the paper's quality, at
  nu_crit = {nu_crit:g}. Both judge a whole-day run by its raw sample of lowest energy,
  and any other by the plan that it returns. f+: f after steepest descent.
plan: how far the checked, exactly dispatched plans are above c_min, shortfall
  priced in. valid: share of runs with such a plan. time: mean of one run."""
_HEADINGS = ("   nu", "     f", "    f+", "    plan", "valid", "    time")
"""Padded to the least width of each column."""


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
    """A block for each set and model. They are cut from one table, so that their columns line up."""
    labels = trial_labels(summary)
    figures = zip(*map(_figures, summary.to_dict("records")), strict=True)
    heading, *table = text_table({"": labels.tolist(), **dict(zip(_HEADINGS, figures, strict=True))}, separator=" ")
    width, lines = labels.str.len().max(), []
    for (name, model), case in summary.assign(line=table).groupby(["set", "model"], sort=False):
        rows = case.to_dict("records")
        sizes = " or ".join(f"{size:,}" for size in case["qubo_variables"].unique())
        c_min = f"c_min {number(rows[0]['c_min'])} ({rows[0]['c_min_source']})"
        lines += [f"{name}, {model}: {sizes} variables, {c_min}", f"  {heading}"]
        lines += [f"  {row['line']:<{width}}" + f"  {row['status']}" * (row["status"] != "ok") for row in rows]
        lines.append("")
    return "\n".join([*lines, _NOTES.format(nu_crit=summary["nu_crit"].iloc[0])])


def _figures(row: dict[Any, Any]) -> list[str]:
    if not row["runs"]:
        return [""] * len(_HEADINGS)
    return [
        number(row["nu"], ".2f"),
        number(row["quality"], ".3f"),
        number(row["quality_after_descent"], ".3f"),
        number(row["plan_excess"], "+z.2%" if row["plan_excess"] < 1 else "+.0%"),
        number(row["valid_plan_share"], ".0%"),
        f"{row['seconds']:.3f}s",
    ]
