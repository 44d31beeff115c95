"""The deployments that `serve` registers for a site."""

import re
from pathlib import Path
from typing import Any

from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron

from gridanneal.flows.backfill import backfill
from gridanneal.flows.daily import plan_day


def site_deployments(
    site: Path, out: Path, name: str, cron: str, timezone: str, overrides: dict[str, Any]
) -> list[RunnerDeployment]:
    """The daily one, then the backfill. They name their flows by module, so that no source folder is needed."""
    name = re.sub("[/%&><]", "-", name)
    parameters = {"site": str(site.resolve()), "out": str(out.resolve()), **overrides}
    shared: dict[str, Any] = {"name": name, "parameters": parameters, "entrypoint_type": EntrypointType.MODULE_PATH}
    return [
        RunnerDeployment.from_flow(plan_day, schedule=Cron(cron, timezone=timezone), **shared),
        RunnerDeployment.from_flow(backfill, **shared),
    ]
