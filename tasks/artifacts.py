"""What the Prefect UI shows of a planned day."""

import re
from base64 import b64encode
from collections.abc import Callable
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from gridanneal.outputs.report import dispatch_svg
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import implied_storage, plan_name, selected_metrics, solver_name
from gridanneal.util.text import number


def publish_day_artifacts(result: Result) -> None:
    """Call it within a run. The day is published by now, so an artifact that fails is only a warning."""
    makers: dict[str, tuple[Callable[..., object], Callable[[Result], Any]]] = {
        "warnings": (create_markdown_artifact, _warnings),
        "candidates": (create_table_artifact, _candidates),
        "dispatch": (create_image_artifact, _chart),
        "summary": (create_markdown_artifact, _summary),
    }
    # A key takes only these characters. It leaves out the day, so that the UI lists a site's days as its versions.
    site = "-".join(re.findall("[a-z0-9]+", result.run["site"].lower())) or "site"
    for name, (create, content) in makers.items():
        try:
            create(content(result), key=f"{site}-{name}", description=f"{name.capitalize()} for {result.day}")
        except Exception as error:
            get_run_logger().warning("The %s artifact was not stored: %s: %s", name, type(error).__name__, error)


def as_text(text: str) -> str:
    """Markdown that shows `text` as it is, on one line, also in a table."""
    return re.sub(r"[\\`*_\[\]<>&|~#$]", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))


def _summary(result: Result) -> str:
    run, plan = result.run, selected_metrics(result)
    valid = (result.metrics["status"] == "ok").sum()
    facts = {
        "Selected plan": plan_name(plan),
        "Cost": number(plan["cost"]),
        "Expected cost": number(plan["expected_cost"]),
        "Realised cost": number(plan["realised_cost"]),
        "Proven gap": number(plan["gap"], ".3%"),
        "Uncovered demand, MWh": number(plan["uncovered_mwh"], ",.1f"),
        "Valid candidates": f"{valid} of {len(result.metrics)}",
        "Started from": run["starting_state"]["description"],
        "Warnings": str(len(result.warnings)),
    }
    rows = [f"| {name} | {as_text(fact)} |" for name, fact in facts.items()]
    return "\n".join([f"## {as_text(run['site'])}, {result.day}", "", "| | |", "|---|---|", *rows])


def _candidates(result: Result) -> list[dict[str, str]]:
    return [
        {
            "selected": "yes" if row["selected"] else "",
            "model": row["model"],
            "solver": solver_name(row),
            "cost": number(row["cost"]),
            "expected cost": number(row["expected_cost"]),
            "realised cost": number(row["realised_cost"]),
            "gap": number(row["gap"], ".3%"),
            "seconds": number(row["seconds"], ".1f"),
            "implied storage": "-" if row["model"] != "relaxed" else implied_storage(row),
            "status": row["status"],
        }
        for row in result.metrics.to_dict("records")
    ]


def _warnings(result: Result) -> str:
    return "\n".join(f"- {as_text(warning)}" for warning in result.warnings) or "No warnings."


def _chart(result: Result) -> str:
    return f"data:image/svg+xml;base64,{b64encode(dispatch_svg(result).encode()).decode()}"
