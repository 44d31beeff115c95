"""How close `neal` and `qpu-sim` (simulated) come to the reference, beside a random sampler in the same loop."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import dimod
from cases import CASES, Case, checked_objective, print_header, print_row

from gridanneal.solvers import SolveOptions, Solver, anneal
from gridanneal.solvers.samplers import plan_with_sampler, solve_neal, solve_qpu_sim

PAPER = "paper-xs"
SOLVERS: dict[str, Solver] = {
    "neal": solve_neal,
    "qpu-sim": solve_qpu_sim,
    "random": partial(plan_with_sampler, sampler=dimod.RandomSampler()),
}


def main() -> None:
    arguments = parse_arguments()
    print_header(
        "case",
        "model",
        "sampler",
        "valid",
        "used",
        "before",
        "after, mean",
        "after, worst",
        "problems",
        "valid samples",
    )
    for name, case in chosen_cases(arguments).items():
        model, seeds = ("relaxed", 10) if name == PAPER else (arguments.model, 3)
        problem, reference = case.problem(arguments.data), case.reference
        if not reference or (model == "relaxed" and name != PAPER):
            reference = checked_objective(problem, model, anneal.solve(problem, model, SolveOptions()))
        options = SolveOptions(time_limit_s=arguments.time_limit)
        for solver in arguments.solver or SOLVERS:
            runs = [SOLVERS[solver](problem, model, replace(options, seed=s)) for s in range(arguments.seeds or seeds)]
            planned = [run for run in runs if run.plan is not None]
            after = [checked_objective(problem, model, run) / reference - 1 for run in planned] or [float("nan")]
            print_row(
                name,
                model,
                solver + " (simulated)" * (solver == "qpu-sim"),
                f"{len(planned)} of {len(runs)}",
                f"{max(run.seconds for run in runs):.1f} s",
                f"{mean_detail(runs, 'objective_before_sampler') / reference - 1:z.3%}",
                f"{sum(after) / len(after):z.3%}",
                f"{max(after):z.3%}",
                f"{mean_detail(runs, 'sampler_problems'):,.0f}",
                f"{mean_detail(runs, 'valid_sample_share'):.0%}",
            )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Where no optimum is known, `anneal` is the reference."
    )
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds the cases")
    add("--case", action="append", choices=[PAPER, *CASES], help="repeatable (default: paper-xs and rts-gmlc)")
    add("--rts-day", action="append", default=[], metavar="YYYY-MM-DD", help="another day of rts-gmlc; repeatable")
    add("--solver", action="append", choices=SOLVERS, help="repeatable (default: all)")
    add("--model", choices=["expected", "relaxed"], default="expected", help="paper-xs is always relaxed")
    add("--time-limit", type=float, default=15.0, metavar="S")
    add("--seeds", type=int, help="default: 10 for paper-xs, else 3")
    return parser.parse_args()


def chosen_cases(arguments: argparse.Namespace) -> dict[str, Case]:
    known = {PAPER: Case("sites/paper-xs", "2030-01-01", 106_950, 30)} | CASES
    usual = [] if arguments.rts_day else [name for name in known if name.startswith((PAPER, "rts-gmlc"))]
    days = {f"rts-gmlc/{day}": Case("sites/rts-gmlc", day, 0, 60) for day in arguments.rts_day}
    return {name: known[name] for name in arguments.case or usual} | days


def mean_detail(runs: list, name: str) -> float:
    values = [run.details[name] for run in runs if run.details.get(name) is not None]
    return sum(values) / len(values) if values else float("nan")


if __name__ == "__main__":
    main()
