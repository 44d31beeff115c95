"""Solves a day's candidates in a thread pool, for callers that do not use Prefect."""

import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

from gridanneal.outputs.results import Result
from gridanneal.planning.candidates import (
    candidate_names,
    needed_solvers,
    run_candidate,
    solve_options,
)
from gridanneal.planning.loading import load_for_days
from gridanneal.planning.model_qubos import build_model_qubo
from gridanneal.planning.prepare import PreparedDay
from gridanneal.planning.publish import assemble_result
from gridanneal.solvers import SolveOptions, Solver

log = logging.getLogger(__name__)


def solve_day(
    prepared: PreparedDay,
    own_solvers: Mapping[str, Solver] | None = None,
    options: Mapping[str, SolveOptions] | None = None,
) -> Result:
    """`own_solvers` run beside those in the settings. `options`, by solver, replace those from the settings."""
    own, solvers = own_solvers or {}, needed_solvers(prepared.settings)
    load_for_days(prepared)
    names = [*candidate_names(prepared.settings), *product(prepared.settings.models, own)]
    options = options or dict.fromkeys((solver for _, solver in names), solve_options(prepared.settings))
    pool = ThreadPoolExecutor(max_workers=len(names), thread_name_prefix="candidate")
    try:
        # Before the solvers, so that it takes nothing from their time limits.
        build = partial(build_model_qubo, prepared, solvers=(*solvers, *own))
        qubos = list(pool.map(build, prepared.settings.models))
        log.info("Solving %d candidate(s)", len(names))
        futures = [
            pool.submit(
                run_candidate, prepared.problem, prepared.actual_mw, model, solver, options[solver], own.get(solver)
            )
            for model, solver in names
        ]
        candidates = [future.result() for future in futures]
    finally:
        # Compiled solvers cannot be interrupted, and Ctrl-C should not wait for them.
        pool.shutdown(wait=False)
    return assemble_result(prepared, candidates, qubos)
