"""`anneal` on the recourse model: against `milp`, and how its time grows with the number of scenarios."""

import argparse
import statistics
from datetime import date
from pathlib import Path

from cases import checked_objective, print_header, print_row

from gridanneal.inputs.site import Site
from gridanneal.planning import load_solvers, open_site, prepare_day
from gridanneal.solvers import SolveOptions, load_solver

DAYS = [date(2020, 3, 15), date(2020, 7, 6), date(2020, 11, 12)]
SCENARIOS = (10, 20, 50, 100)
SEEDS = range(3)


def against_milp(site: Site, days: list[date], arguments: argparse.Namespace) -> None:
    print_header("day", "anneal", "s", "proven gap", "milp", "s", "above milp", "above milp's bound")
    for day in days:
        problem = prepare_day(site, day).problem
        ours = load_solver("anneal")(problem, "recourse", SolveOptions(arguments.time_limit))
        objective = checked_objective(problem, "recourse", ours)
        options = SolveOptions(arguments.milp_time_limit, warm_start=ours.plan if arguments.warm_start else None)
        peer = load_solver("milp")(problem, "recourse", options)
        best = checked_objective(problem, "recourse", peer) if peer.plan else None
        print_row(
            day,
            *(f"{objective:,.0f}", f"{ours.seconds:.1f}", above(objective, ours.lower_bound)),
            *(f"{best:,.0f}" if best else "no plan", f"{peer.seconds:.1f}"),
            *(above(objective, best), above(objective, peer.lower_bound)),
        )


def by_scenarios(site: Site, days: list[date], reads: int) -> None:
    """A negative gap is never proven, so every run does all its reads."""
    print_header("scenarios", "outcomes", f"seconds for {reads} reads", f"ratio to {SCENARIOS[0]}", "linear would be")
    solve, totals_s = load_solver("anneal"), []
    for scenarios in SCENARIOS:
        problems = [prepare_day(open_site(site, None, scenarios=scenarios), day).problem for day in days]
        options = [SolveOptions(seed=seed, reads=reads, gap=-1.0) for seed in SEEDS]
        medians_s = [statistics.median(solve(one, "recourse", each).seconds for each in options) for one in problems]
        totals_s.append(statistics.mean(medians_s))
        outcomes = max(len(problem.outcomes.probability) for problem in problems)
        ratio = totals_s[-1] / totals_s[0]
        print_row(scenarios, outcomes, f"{totals_s[-1]:.2f}", f"{ratio:.1f}", f"{scenarios / SCENARIOS[0]:.0f}")


def above(objective: float, reference: float | None) -> str:
    return f"{objective / reference - 1:+.3%}" if reference and reference > 0 else "-"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds sites/rts-gmlc")
    add("--day", type=date.fromisoformat, action="append", help="repeatable (default: three across the year)")
    add("--only", choices=("milp", "scaling"), help="run one of the two tables")
    add("--lookahead", type=float, metavar="H")
    add("--time-limit", type=float, default=5.0, metavar="S", help="for `anneal` (default: 5)")
    add("--milp-time-limit", type=float, default=60.0, metavar="S", help="default: 60")
    add("--warm-start", action="store_true", help="start `milp` from the annealer's plan")
    add("--reads", type=int, default=4, help="for the scaling table (default: 4)")
    arguments = parser.parse_args()
    site = open_site(arguments.data / "sites/rts-gmlc", None, lookahead_h=arguments.lookahead)
    load_solvers(["anneal", "milp"])
    if arguments.only != "scaling":
        against_milp(site, arguments.day or DAYS, arguments)
        print()
    if arguments.only != "milp":
        by_scenarios(site, arguments.day or DAYS, arguments.reads)


if __name__ == "__main__":
    main()
