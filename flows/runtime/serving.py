"""Registers a site's deployments, and runs what the server schedules until told to stop."""

import asyncio
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.server.schemas.schedules import CronSchedule

from gridanneal.errors import Finding, InputError, PlanningError

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_POLL_S = 5
_STOP_TIMEOUT_S = 40


def next_run(cron: str, timezone: str) -> datetime:
    """Raises InputError for a schedule that Prefect would refuse, or that never fires."""
    try:
        schedule = CronSchedule(cron=cron, timezone=timezone)
        return asyncio.run(schedule.get_dates(n=1, start=datetime.now(UTC)))[0].astimezone(ZoneInfo(timezone))
    except (ValueError, IndexError):
        remedy = 'Give minute, hour, day, month and weekday, such as "30 9 * * *" for 09:30 every day'
        raise InputError([Finding(f"cron {cron!r} is no schedule that ever fires", remedy=remedy)]) from None


def run_deployments(deployments: Sequence[RunnerDeployment], ready: Callable[[], None]) -> None:
    """Until a stop signal. Runs under way are then cancelled, and their processes ended."""
    asyncio.run(_run(deployments, ready))


async def _run(deployments: Sequence[RunnerDeployment], ready: Callable[[], None]) -> None:
    # One run at a time, so that late days chain in order; a runner each, so that a backfill holds up no morning.
    # The schedule stays active while nothing serves it, so that missed runs are made up.
    runners = [Runner(limit=1, query_seconds=_POLL_S, pause_on_shutdown=False) for _ in deployments]
    for runner, deployment in zip(runners, deployments, strict=True):
        await runner.aadd_deployment(deployment)
    running = [asyncio.create_task(runner.start()) for runner in runners]
    while not all(runner.started for runner in runners) and not any(task.done() for task in running):
        await asyncio.sleep(0.05)
    # Only now, as each runner has claimed SIGTERM for itself alone.
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN or number == signal.SIGINT:  # nohup ignores SIGHUP
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    await asyncio.to_thread(ready)
    await asyncio.wait([*running, asyncio.create_task(stop.wait())], return_when=asyncio.FIRST_COMPLETED)
    asked = stop.is_set()
    with suppress(TimeoutError):
        async with asyncio.timeout(_STOP_TIMEOUT_S):
            await asyncio.gather(*(runner.astop() for runner in runners if runner.started), return_exceptions=True)
            await asyncio.gather(*running, return_exceptions=True)
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # all that is left is to stop the server
    if not asked:
        raise PlanningError("Lost the Prefect server, so no run can start. Check it, and start `serve` again.")
