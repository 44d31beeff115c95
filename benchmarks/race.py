"""How soon `anneal`, cold HiGHS and PyPSA each hold a plan within 1% and 0.1% of the reference, one after the other."""

import argparse
import math
import sys
from pathlib import Path

from cases import CASES, Case, case_parser
from peers import race_peer
from race_report import print_races
from traces import ANNEAL, HIGHS, PYPSA, SHARES, Trace, save_race

from gridanneal.evaluation import evaluate
from gridanneal.model import Problem
from gridanneal.solvers import SolveOptions, load_solver


def main() -> None:
    arguments = parse_arguments()
    races = {}
    for name in arguments.case or CASES:
        races[name] = race(CASES[name], arguments)
        if arguments.traces:
            save_race(arguments.traces, name, races[name])
        print(name, *(f"{solver} {trace.seconds:.1f} s" for solver, trace in races[name].items()), file=sys.stderr)
    print_races(races)


def parse_arguments() -> argparse.Namespace:
    parser = case_parser(__doc__)
    add = parser.add_argument
    add("--peer", action="append", choices=[HIGHS, PYPSA], help="repeatable (default: both; PyPSA on sites only)")
    add("--peer-limit", type=float, default=120, metavar="S", help="default: 120")
    add("--to-the-end", action="store_true", help=f"do not stop a peer once it is within {100 * min(SHARES):g}%%")
    add("--traces", type=Path, metavar="JSON", help="add each race to this file, for race_report.py")
    arguments = parser.parse_args()
    if arguments.traces and not arguments.traces.parent.is_dir():
        parser.error(f"no folder {arguments.traces.parent}")
    return arguments


def race(case: Case, arguments: argparse.Namespace) -> dict[str, Trace]:
    problem = case.problem(arguments.data)
    good_enough = -math.inf if arguments.to_the_end else case.reference * (1 + min(SHARES))
    traces = {ANNEAL: race_anneal(problem, arguments.time_limit or case.time_limit_s)}
    for peer in arguments.peer or (HIGHS, PYPSA):
        if peer == HIGHS or (case.day is not None and suits_pypsa(problem)):
            traces[peer] = race_peer(peer, problem, arguments.peer_limit, good_enough)
    return traces


def suits_pypsa(problem: Problem) -> bool:
    from pypsa_model import rules_left_out

    if rules := rules_left_out(problem):
        print(f"PyPSA is not run: its model here has no {', '.join(rules)}", file=sys.stderr)
    return not rules


def race_anneal(problem: Problem, limit_s: float) -> Trace:
    """A run counts only if the checker passes its last plan, and at no lower cost than the checker finds."""
    points = []
    options = SolveOptions(limit_s, on_improvement=lambda *point: points.append(point))
    solution = load_solver(ANNEAL)(problem, "expected", options)
    if solution.plan is None:
        return Trace([], solution.seconds, solution.status)
    evaluation = evaluate(problem, "expected", solution.plan)
    if evaluation.violations:
        return Trace([], solution.seconds, f"invalid: {evaluation.violations[0]}")
    points = [point for point in points if point[1] >= evaluation.objective * (1 - 1e-9)]
    return Trace([*points, (solution.seconds, evaluation.objective)], solution.seconds)


if __name__ == "__main__":
    main()
