"""Registers a site's deployments, and runs what the server schedules until told to stop."""

import asyncio
import signal
from collections.abc import Callable, Sequence
from uuid import UUID

from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from gridanneal.errors import PlanningError
from gridanneal.flows.runtime.recovery import recover_runs

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_POLL_S = 5
_RECOVER_EVERY_S = 10
_STOP_TIMEOUT_S = 40


def run_deployments(deployments: Sequence[RunnerDeployment], ready: Callable[[], None]) -> None:
    """Until a stop signal. The processes of runs under way are then ended, and the runs count as crashed."""
    asyncio.run(_run(deployments, ready))


async def _run(deployments: Sequence[RunnerDeployment], ready: Callable[[], None]) -> None:
    # One run at a time, so that late days chain in order; a runner each, so that a backfill holds up no morning.
    # The schedule stays active while nothing serves it, so that missed runs are made up.
    runners = [Runner(limit=1, query_seconds=_POLL_S, pause_on_shutdown=False) for _ in deployments]
    ids = [await runner.aadd_deployment(each) for runner, each in zip(runners, deployments, strict=True)]
    await _recover(ids)
    running = [asyncio.create_task(runner.start()) for runner in runners]
    while not all(runner.started for runner in runners) and not any(task.done() for task in running):
        await asyncio.sleep(0.05)
    # Only now, as each runner has claimed SIGTERM for itself alone.
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN or number == signal.SIGINT:  # nohup ignores SIGHUP
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    await asyncio.to_thread(ready)
    ends = [*running, asyncio.create_task(stop.wait())]
    while not (await asyncio.wait(ends, timeout=_RECOVER_EVERY_S, return_when=asyncio.FIRST_COMPLETED))[0]:
        await _recover(ids)
    asked = stop.is_set()
    # A runner's own `stop` would record its run as cancelled, as if someone no longer wanted that day.
    for task in running:
        task.cancel()
    await asyncio.wait([asyncio.gather(*running, return_exceptions=True)], timeout=_STOP_TIMEOUT_S)
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # all that is left is to tidy up and stop the server
    if not asked:
        raise PlanningError("Lost the Prefect server, so no run can start. Check it, and start `serve` again.")
    await _recover(ids)


async def _recover(deployment_ids: list[UUID]) -> None:
    # Retries would hold up a stop, and the next round comes soon.
    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        for each in deployment_ids:
            await asyncio.to_thread(recover_runs, each)
