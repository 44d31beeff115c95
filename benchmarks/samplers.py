"""How close samplers come to `anneal` on chip-sized QUBOs, beside a control and steepest descent in the same loop."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from functools import cache, partial
from itertools import product
from pathlib import Path
from statistics import mean

import dimod
import numpy as np
from cases import CASES, checked_objective, print_header, print_row
from dwave.samplers import SteepestDescentSolver

from gridanneal.config.solvers import spec_of
from gridanneal.model import MODELS, Problem
from gridanneal.planning import open_site, prepare_day
from gridanneal.solvers import SolveOptions, Solver, anneal
from gridanneal.solvers.samplers import plan_with_sampler, solve_neal, solve_qaoa_sim, solve_qpu_sim
from gridanneal.solvers.samplers.backend import Backend


class FewRandomSwitches(Backend):
    """The control: each read sets 1 to 6 variables, with no look at the QUBO."""

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        rng, count = np.random.default_rng(seed), bqm.num_variables
        bits = rng.random((reads, count)).argsort(axis=1) < rng.integers(1, 7, (reads, 1))
        return dimod.SampleSet.from_samples_bqm((bits.astype(np.int8), range(count)), bqm)


SOLVERS: dict[str, Solver] = {
    "neal": solve_neal,
    "qpu-sim": solve_qpu_sim,
    "qaoa-sim": solve_qaoa_sim,
    "descent": partial(plan_with_sampler, sampler=SteepestDescentSolver()),
    "control": partial(plan_with_sampler, sampler=FewRandomSwitches()),
}
SITE_DAYS = {
    "rts-gmlc": [date(2020, 1, 14) + timedelta(37 * index) for index in range(10)],
    "germany-2019": [date(2019, 10, 27)],
    "paper-xs": [date(2030, 1, 1)],
}
NO_HURRY_S = 3600.0


@cache
def problem_of(data: Path, case: str, day: date | None, model: str) -> Problem:
    """A site's day keeps its actuals, from which its distributions are learned."""
    if day is None:
        return CASES[case].problem(data).for_model(model)
    return prepare_day(open_site(data / "sites" / case, day), day).problem.for_model(model)


def run(data: Path, case: str, model: str, solver: str, start: str, day: date | None, seed: int) -> dict[str, float]:
    problem = problem_of(data, case, day, model)
    solution = SOLVERS[solver](problem, model, SolveOptions(NO_HURRY_S, seed, sampler_start=start))
    return {
        "before": solution.details["objective_before_sampler"] or np.inf,
        "after": checked_objective(problem, model, solution),
        "qubos": len(solution.sampled),
        "variables": min(each.variables for each in solution.sampled),
    }


def reference_of(data: Path, case: str, day: date | None, model: str) -> float:
    if day is None and model == "expected":
        return CASES[case].reference
    problem = problem_of(data, case, day, model)
    return checked_objective(problem, model, anneal.solve(problem, model, SolveOptions(reads=24)))


def main() -> None:
    arguments = parse_arguments()
    solvers = arguments.solver or [name for name in SOLVERS if name != "qaoa-sim"]
    print_header("case", "model", "start", "sampler", "first plan", "mean", "worst", "most QUBOs", "fewest variables")
    with ProcessPoolExecutor(arguments.workers) as pool:
        for case, model in product(arguments.case or ["rts-gmlc"], arguments.model or MODELS):
            days = SITE_DAYS.get(case, [None])
            references = {day: reference_of(arguments.data, case, day, model) for day in days}
            trials = list(product(days, range(arguments.seeds)))
            for start, solver in product(arguments.start or ["cold", "prices"], solvers):
                runs = list(
                    pool.map(partial(run, arguments.data, case, model, solver, start), *zip(*trials, strict=True))
                )
                before, after = (
                    [each[when] / references[day] - 1 for each, (day, _) in zip(runs, trials, strict=True)]
                    for when in ("before", "after")
                )
                print_row(
                    *(case, model, start, solver + " (simulated)" * spec_of(solver).simulated),
                    *(f"{share:z.3%}" for share in (mean(before), mean(after), max(after))),
                    max(each["qubos"] for each in runs),
                    min(each["variables"] for each in runs),
                )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog="A named case has its own reference for `expected`.")
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds the cases")
    add("--case", action="append", choices=[*SITE_DAYS, *CASES], help="repeatable (default: rts-gmlc, on 10 days)")
    add("--model", action="append", choices=MODELS, help="repeatable (default: all)")
    add("--solver", action="append", choices=SOLVERS, help="repeatable (default: all but qaoa-sim)")
    add("--start", action="append", choices=["cold", "prices"], help="repeatable (default: both)")
    add("--seeds", type=int, default=3)
    add("--workers", type=int, default=1, help="processes; no figure depends on time")
    return parser.parse_args()


if __name__ == "__main__":
    main()
