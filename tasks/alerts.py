"""Prefect events for what someone should hear of at once. Users' automations rely on their names."""

from datetime import date

from prefect.events import emit_event

from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import selected_metrics

FORECASTS_MISSING = "gridanneal.forecasts.missing"
PREVIOUS_DAY_MISSING = "gridanneal.previous-day.missing"
SHORTFALL = "gridanneal.plan.shortfall"

_NOTICEABLE_MWH = 1e-3


def emit(event: str, site: str, day: date | None, message: str, **figures: float) -> None:
    emit_event(
        event,
        resource={"prefect.resource.id": f"gridanneal.site.{site}", "prefect.resource.name": site},
        payload={"site": site, "day": str(day), "message": message, **figures},
    )


def emit_if_short(result: Result) -> None:
    """Demand that fast starts are meant to cover is no reason for an alert."""
    uncovered_mwh = selected_metrics(result)["uncovered_mwh"]
    if uncovered_mwh > _NOTICEABLE_MWH:
        message = f"The plan for {result.day} leaves {uncovered_mwh:,.1f} MWh of demand uncovered"
        emit(SHORTFALL, result.run["site"], result.day, message, uncovered_mwh=uncovered_mwh)
