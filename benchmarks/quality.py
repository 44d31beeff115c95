"""How far above the reference `anneal` ends within each case's time limit: the worst of several seeds."""

import argparse
from datetime import date, timedelta
from statistics import median
from typing import NamedTuple

from cases import CASES, Case, case_parser, checked_objective, print_header, print_row

from gridanneal.model import Problem
from gridanneal.solvers import Solution, SolveOptions, anneal, milp

COLUMNS = "case", "units x steps", "limit", "used", "objective", "reference", "above the reference", "proven gap"


class Checked(NamedTuple):
    objective: float
    solution: Solution

    @property
    def gap(self) -> float:
        bound = self.solution.lower_bound
        return float("inf") if bound is None else 1 - bound / self.objective


def main() -> None:
    arguments = parse_arguments()
    days = arguments.rts_day + every_nth_day(arguments.rts_every)
    print_header(*COLUMNS)
    for name in arguments.case or ([] if days else CASES):
        measure(name, CASES[name], arguments)
    above = [measure(f"rts-gmlc/{day}", Case("sites/rts-gmlc", str(day), 0, 2), arguments) for day in days]
    if above:
        print(f"\n{len(above)} days, above warm-started `milp`: median {median(above):z.3%}, worst {max(above):z.3%}")


def parse_arguments() -> argparse.Namespace:
    parser = case_parser(__doc__)
    parser.epilog = "For further days of rts-gmlc the reference is `milp`, started from the best plan of `anneal`."
    add = parser.add_argument
    add("--seeds", type=int, default=3)
    add("--rts-day", action="append", default=[], type=date.fromisoformat, metavar="YYYY-MM-DD", help="repeatable")
    add("--rts-every", type=int, metavar="N", help="every Nth day of rts-gmlc's year")
    add("--milp-limit", type=float, default=30, metavar="S", help="for each of those days (default: 30)")
    return parser.parse_args()


def every_nth_day(stride: int | None) -> list[date]:
    return [date(2020, 1, 1) + timedelta(days) for days in range(0, 366, stride)] if stride else []


def measure(name: str, case: Case, arguments: argparse.Namespace) -> float:
    """Print the case's row, and return the share by which its worst plan lies above the reference."""
    problem, limit_s = case.problem(arguments.data), arguments.time_limit or case.time_limit_s
    runs = [
        checked(problem, anneal.solve(problem, "expected", SolveOptions(time_limit_s=limit_s, seed=seed)))
        for seed in range(arguments.seeds)
    ]
    reference, reference_text = case.reference, case.reference_text
    if not reference:
        reference, reference_text = polished(problem, min(runs, key=lambda run: run.objective), arguments.milp_limit)
    objective = max(run.objective for run in runs)
    above = objective / reference - 1
    print_row(
        name,
        f"{len(problem.fleet)} x {problem.steps}",
        f"{limit_s:g} s",
        f"{max(run.solution.seconds for run in runs):.2f} s",
        f"{objective:,.0f}",
        reference_text,
        f"{above:z.3%}",
        f"{max(run.gap for run in runs):.3%}",
    )
    return above


def checked(problem: Problem, solution: Solution) -> Checked:
    return Checked(checked_objective(problem, "expected", solution), solution)


def polished(problem: Problem, start: Checked, limit_s: float) -> tuple[float, str]:
    """What `milp` makes of a plan, and its own gap: cut short, it is a reference only to within that gap."""
    options = SolveOptions(time_limit_s=limit_s, warm_start=start.solution.plan)
    run = checked(problem, milp.solve(problem, "expected", options))
    return run.objective, f"{run.objective:,.0f} (milp, gap {run.gap:z.3%} after {run.solution.seconds:.1f} s)"


if __name__ == "__main__":
    main()
