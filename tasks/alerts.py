"""Prefect events for what someone should hear of at once. Users' automations rely on their names."""

from datetime import date

from prefect.events import emit_event

from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import noticed_mwh, selected_metrics
from gridanneal.util.quantities import energy

ABANDONED = "gridanneal.plan.abandoned"
FORECASTS_MISSING = "gridanneal.forecasts.missing"
PREVIOUS_DAY_MISSING = "gridanneal.previous-day.missing"
SHORTFALL = "gridanneal.plan.shortfall"


def emit(
    event: str, site: str, day: date | None, message: str, related: list[dict[str, str]] | None = None, **figures: float
) -> None:
    """Within a run, Prefect relates the event to that run and its flow."""
    emit_event(
        event,
        resource={"prefect.resource.id": f"gridanneal.site.{site}", "prefect.resource.name": site},
        related=related,
        payload={"site": site, "day": str(day), "message": message, **figures},
    )


def emit_if_short(result: Result) -> None:
    if shortfall_mwh := noticed_mwh(result, "shortfall_mwh"):
        message = f"The plan for {result.day} leaves {energy(shortfall_mwh)} of demand unmet"
        figures = {"shortfall_mwh": shortfall_mwh, "uncovered_mwh": selected_metrics(result)["uncovered_mwh"]}
        emit(SHORTFALL, result.run["site"], result.day, message, None, **figures)
