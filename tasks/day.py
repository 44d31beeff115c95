"""The tasks of one day. None is cached: the files behind a path change from one morning to the next."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, cast

from prefect import get_run_logger, task
from prefect.blocks.system import Secret
from prefect.cache_policies import NO_CACHE

from gridanneal import planning
from gridanneal.planning import Candidate, PreparedDay
from gridanneal.results import Result, day_folder, prepare_output
from gridanneal.site import Site
from gridanneal.solvers import SolveOptions


@task(name="read site", task_run_name="read site", cache_policy=NO_CACHE, persist_result=False)
def read(site: Path, day: date | None, overrides: dict[str, Any]) -> Site:
    return planning.open_site(site, day, **overrides)


@task(name="prepare day", task_run_name="prepare {day}", cache_policy=NO_CACHE, persist_result=False)
def prepare(site: Site, day: date, out: Path) -> PreparedDay:
    prepared = planning.prepare_day(site, day, planning.previous_state(site, day, out))
    prepare_output(out)
    get_run_logger().info("Starting from %s", prepared.start.description)
    return prepared


@task(name="solve", task_run_name="{model} by {solver}", cache_policy=NO_CACHE, persist_result=False)
def solve(prepared: PreparedDay, model: str, solver: str, options: SolveOptions) -> Candidate:
    if block := prepared.settings.qpu_secret:
        options = replace(options, qpu=replace(options.qpu, load_token=partial(_secret_text, block)))
    candidate = planning.run_candidate(prepared.problem, prepared.actual_mw, model, solver, options)
    report = get_run_logger().info if candidate.plan else get_run_logger().warning
    report("%s: %s", candidate.label, candidate.status)
    return candidate


def _secret_text(block: str) -> str:
    text = cast("Secret[Any]", Secret.load(block)).get()
    if not isinstance(text, str):
        raise TypeError("the secret is not text")
    return text


@task(name="publish", task_run_name="select and publish", cache_policy=NO_CACHE, persist_result=False)
def publish(prepared: PreparedDay, candidates: Sequence[Candidate], out: Path) -> Result:
    result = planning.publish_in_chain(planning.conclude_day(prepared, candidates), out)
    for warning in result.warnings:
        get_run_logger().warning("%s", warning)
    get_run_logger().info("Published %s", day_folder(out, result.day))
    return result
