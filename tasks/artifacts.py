"""What the Prefect UI shows of a planned day."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from gridanneal.outputs.report import dispatch_svg, qubos_svg, qubos_view
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.congestion import line_facts
from gridanneal.outputs.results.rows import (
    emission_facts,
    fast_start_facts,
    implied_storage,
    plan_name,
    qubo_energy,
    selected_metrics,
    solver_name,
    trade_facts,
)
from gridanneal.util.quantities import amount, money
from gridanneal.util.text import number


def publish_day_artifacts(result: Result) -> None:
    """Call it within a run. The day is published by now, so an artifact that fails is only a warning."""
    makers: dict[str, tuple[Callable[..., object], Callable[[Result], Any]]] = {
        "warnings": (create_markdown_artifact, _warnings),
        "candidates": (create_table_artifact, _candidates),
        "dispatch": (create_image_artifact, lambda result: _image(dispatch_svg(result))),
        "qubo-pictures": (create_image_artifact, lambda result: _image(qubos_svg(result))),
        "qubos": (create_markdown_artifact, _qubos),
        "summary": (create_markdown_artifact, _summary),
    }
    # A key takes only these characters. It leaves out the day, so that the UI lists a site's days as its versions.
    site = "-".join(re.findall("[a-z0-9]+", result.run["site"].lower())) or "site"
    for name, (create, content) in makers.items():
        try:
            if shown := content(result):
                title = name.replace("-", " ").capitalize().replace("Qubo", "QUBO")
                create(shown, key=f"{site}-{name}", description=f"{title} for {result.day}")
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
        "Cost": money(plan["cost"]),
        "Expected cost": money(plan["expected_cost"]),
        "Realised cost": money(plan["realised_cost"]),
        "Proven gap": number(plan["gap"], ".3%"),
        "Uncovered demand, MWh": amount(plan["shortfall_mwh"], 1),
        "Missing reserve, MWh": amount(plan["reserve_shortfall_mwh"], 1),
        "Missed store levels, MWh": amount(plan["storage_shortfall_mwh"], 1),
        "Valid candidates": f"{valid} of {len(result.metrics)}",
        "Started from": run["starting_state"]["description"],
        "Warnings": str(len(result.warnings)),
    }
    lines = [f"## {as_text(run['site'])}, {result.day}", "", *_markdown_table(["", ""], facts.items())]
    for note in filter(
        None, (line_facts(result), trade_facts(result), emission_facts(result), fast_start_facts(result))
    ):
        lines += ["", as_text(note)]
    return "\n".join(lines)


def _candidates(result: Result) -> list[dict[str, str]]:
    return [
        {
            "selected": "yes" if row["selected"] else "",
            "model": row["model"],
            "solver": solver_name(row),
            "cost": money(row["cost"]),
            "expected cost": money(row["expected_cost"]),
            "realised cost": money(row["realised_cost"]),
            "gap": number(row["gap"], ".3%"),
            "QUBO energy": qubo_energy(row),
            "seconds": number(row["seconds"], ".1f"),
            "implied storage": "-" if row["model"] != "relaxed" else implied_storage(row),
            "status": row["status"],
        }
        for row in result.metrics.to_dict("records")
    ]


def _warnings(result: Result) -> str:
    return "\n".join(f"- {as_text(warning)}" for warning in result.warnings) or "No warnings."


def _qubos(result: Result) -> str | None:
    if not (view := qubos_view(result)):
        return None
    lines = [f"## QUBOs of {result.day}", "", *_markdown_table(view["table"]["headings"], view["table"]["rows"])]
    for panel in view["progress"]:
        columns = {panel["axis"]["title"]: panel["axis"]["labels"]}
        columns |= {line["name"]: [*map(money, line["values"])] for line in panel["lines"]}
        rows = list(zip(*columns.values(), strict=True))
        # Only the QUBOs that changed something, and the last.
        rows = [row for index, row in enumerate(rows) if index in (0, len(rows) - 1) or row[1:] != rows[index - 1][1:]]
        lines += ["", f"### {panel['model']}: objective of the best plan", "", *_markdown_table(list(columns), rows)]
    return "\n".join(lines)


def _markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    return [f"| {' | '.join(map(as_text, cells))} |" for cells in (headings, ["---"] * len(headings), *rows)]


def _image(svg: str | None) -> str | None:
    return svg and f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
