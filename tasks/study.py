"""The tasks of the paper's study."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from gridanneal.research import study
from gridanneal.research.study import Design, Reference, Run, Study, Trial


@task(name="reference", task_run_name="c_min of {name}, {model}", cache_policy=NO_CACHE, persist_result=False)
def reference(design: Design, name: str, model: str) -> Reference:
    return study.find_reference(design, name, model)


@task(name="trial", task_run_name="{trial.label}", cache_policy=NO_CACHE, persist_result=False)
def repeat(design: Design, trial: Trial) -> list[Run]:
    runs = study.run_trial(design, trial)
    get_run_logger().info("%s: %s", trial.label, runs[-1].status)
    return runs


@task(name="publish study", task_run_name="summarise and publish", cache_policy=NO_CACHE, persist_result=False)
def publish(design: Design, references: Mapping[tuple[str, str], Reference], runs: Sequence[Run], out: Path) -> Study:
    result = study.publish_study(design, references, runs, out)
    create_markdown_artifact(f"```\n{study.summary_text(result.summary)}\n```", key="gridanneal-benchmark")
    return result
