"""The task of a backfill, and its artifacts. One task a day: each task run costs time, and a year has many days."""

import textwrap
import time
from collections.abc import Callable
from datetime import date
from typing import cast
from uuid import UUID

from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE

from gridanneal.outputs.results import Result
from gridanneal.runs.backfill import Backfill, backfill_text

_PROGRESS_EVERY_S = 2.0


@task(name="plan day", task_run_name="{site} {day}", cache_policy=NO_CACHE, persist_result=False)
def plan(site: str, day: date, work: Callable[[], Result]) -> Result:
    """The day's data comes inside `work`, since Prefect and Dask search other arguments for futures, which is slow."""
    result = work()
    get_run_logger().info("%s", repr(result))
    for warning in result.warnings:
        get_run_logger().warning("%s", warning)
    return result


class ProgressBar:
    def __init__(self) -> None:
        self._id = cast(UUID, create_progress_artifact(0.0, "gridanneal-backfill-progress", "Days finished"))
        self._shown_at = time.monotonic()

    def __call__(self, done: Backfill) -> None:
        if done.finished_share == 1 or done.failed or time.monotonic() - self._shown_at > _PROGRESS_EVERY_S:
            counts = f"{len(done.planned)} planned, {len(done.skipped)} unchanged, {len(done.failed)} failed"
            update_progress_artifact(self._id, 100 * done.finished_share, f"{counts} of {len(done.days)} days")
            self._shown_at = time.monotonic()


def publish_summary(done: Backfill) -> None:
    text = "\n".join([backfill_text(done), *(f"Warning: {warning}" for warning in done.warnings)])
    get_run_logger().info("%s", text)
    # Indented, it is a code block that no name in it can close.
    create_markdown_artifact(textwrap.indent(text, "    "), key="gridanneal-backfill")
