"""The tasks of a backtest. A strategy's task takes only a small job, and opens the site once in each process."""

from collections.abc import Sequence
from pathlib import Path

from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from gridanneal.runs.backtest import Backtest, Job, Rollout, backtest_text, publish_backtest, roll_forward


@task(name="strategy", task_run_name="{strategy}", cache_policy=NO_CACHE, persist_result=False)
def roll(job: Job, strategy: str) -> Rollout:
    rollout = roll_forward(job, strategy)
    get_run_logger().info("%s: %s", strategy, rollout.failure or f"realised cost {rollout.total:,.0f}")
    return rollout


@task(name="publish backtest", task_run_name="summarise and publish", cache_policy=NO_CACHE, persist_result=False)
def publish(job: Job, rollouts: Sequence[Rollout], out: Path) -> Backtest:
    result = publish_backtest(job, rollouts, out)
    for warning in result.warnings:
        get_run_logger().warning("%s", warning)
    create_markdown_artifact(f"```\n{backtest_text(result)}\n```", key="gridanneal-backtest")
    return result
