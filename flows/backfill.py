"""The backfill as a flow."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from gridanneal.flows.runtime.descriptions import described_without_examples
from gridanneal.flows.runtime.runners import parallel_workers
from gridanneal.flows.runtime.turns import show_alive
from gridanneal.outputs.results import Result
from gridanneal.planning import load_for_site
from gridanneal.runs.backfill import QUICK_READS, Backfill, backfill_text, define_backfill, run_backfill
from gridanneal.tasks import backfill as tasks
from gridanneal.tasks.day import with_qpu_secret

log = logging.getLogger(__name__)


def _run_name() -> str:
    given = flow_run.parameters
    return f"{Path(given['site']).resolve().name} {given['first_day']} to {given['last_day']}"


@described_without_examples
@flow(name="gridanneal-backfill", flow_run_name=_run_name, persist_result=False)
def backfill(
    site: Path,
    first_day: date,
    last_day: date,
    out: Path = Path("out"),
    force: bool = False,
    keep_going: bool = False,
    independent: bool = False,
    dask: str | None = None,
    models: list[str] | None = None,
    solvers: list[str] | None = None,
    time_limit_s: float | None = None,
    seed: int | None = None,
    reads: int | None = None,
    gap: float | None = None,
    warm_start: bool | None = None,
) -> Backfill:
    """Plan the days from `first_day` to `last_day`, both included, that are not in OUT or have changed.

    Fails if a day cannot be planned: at once, or with `keep_going` at the end. `dask` is a scheduler's address.

    Examples:
        >>> from gridanneal import read_results
        >>> from gridanneal.flows import backfill
        >>> _ = backfill("paper-example", "2030-01-01", "2030-01-01", "out", models=["expected"], solvers=["milp"])
        >>> read_results("out")["metrics"]["status"].tolist()
        ['ok']
    """
    show_alive()
    overrides = {"models": models, "solvers": solvers, "time_limit_s": time_limit_s, "seed": seed, "reads": reads}
    overrides |= {"gap": gap, "warm_start": warm_start}
    choices = {"force": force, "keep_going": keep_going, "independent": independent, "on_cluster": bool(dask)}
    job = define_backfill(site, first_day, last_day, out, overrides, **choices)
    job = replace(job, options=with_qpu_secret(job.options, job.site.settings))
    if job.is_quick:
        log.info("No time limit or number of reads is set: the annealer does %d reads", QUICK_READS)
    if not dask:
        load_for_site(job.site)
    with parallel_workers(dask) as workers:

        def submit(day: date, work: Callable[[], Result]) -> Callable[[], Result]:
            return workers.submit(tasks.plan, site=job.site.name, day=day, work=work)

        # Enough days that no worker idles while the flow waits for the oldest, and few enough to hold in memory.
        done = run_backfill(job, submit, 2 * workers.slots, tasks.ProgressBar())
    tasks.publish_summary(done)
    if error := done.error():
        for note in (backfill_text(done), *done.warnings):
            error.add_note(note)
        raise error
    return done
