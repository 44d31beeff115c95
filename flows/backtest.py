"""The backtest as a flow."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from gridanneal.flows.runtime.descriptions import described_without_examples
from gridanneal.flows.runtime.runners import parallel_workers, unsearched
from gridanneal.outputs.results import prepare_output
from gridanneal.runs.backtest import Backtest, Rollout, define_job, run_strategies
from gridanneal.tasks import backtest as tasks


@described_without_examples
@flow(name="gridanneal-backtest", flow_run_name="{site.name} {first_day} to {last_day}", persist_result=False)
def backtest(
    site: Path,
    first_day: date,
    last_day: date,
    out: Path = Path("backtest"),
    strategies: list[str] | None = None,
    margins_mw: list[float] | None = None,
    settings: dict[str, Any] | None = None,
    dask: str | None = None,
) -> Backtest:
    """Compare strategies on actuals, both days included, and write to OUT. `settings` override gridanneal.toml.

    `dask` is a scheduler's address. Its workers read the site, so they need it at the same path.

    Examples:
        >>> from pathlib import Path
        >>> from gridanneal.flows import backtest
        >>> _ = Path("paper-example/actuals.csv").write_text("time,series,mw\\n2030-01-01T00:00Z,load,700\\n")
        >>> days = "2030-01-01", "2030-01-01"
        >>> result = backtest("paper-example", *days, strategies=["point", "perfect"], settings={"solvers": ["milp"]})
        >>> result.summary["strategy"].tolist()
        ['point', 'perfect']
    """
    job = define_job(site, first_day, last_day, strategies, margins_mw, settings)
    prepare_output(out)
    with parallel_workers(dask) as workers:

        def roll(names: Sequence[str]) -> list[Rollout]:
            pending = [workers.submit(tasks.roll, job=job, strategy=name) for name in names]
            return [wait() for wait in pending]

        rollouts = run_strategies(job, roll)
    return tasks.publish(job, unsearched(rollouts), out)
