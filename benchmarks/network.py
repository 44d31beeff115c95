"""Plans with lines: days of rts-gmlc-grid against PyPSA, and UnitCommitment.jl's cases with N-1 against cold `milp`."""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

from cases import Case, checked_objective, print_header, print_row
from peers import race_peer
from traces import HIGHS, PYPSA, Trace

from gridanneal.model import Problem
from gridanneal.planning.case import prepare_case
from gridanneal.solvers import Solution, SolveOptions, anneal, milp
from gridanneal.util.blas import one_blas_thread

DAYS = ("01-15", "01-27", "02-12", "03-11", "04-15", "05-20", "07-06", "09-16", "11-18", "12-09")
PUBLISHED = {
    "case1354pegase": ((19_112_530, 45), (26_172_641, 256)),
    "case1888rte": ((26_398_413, 209), (30_113_676, 597)),
    "case1951rte": ((28_375_768, 59), (31_900_468, 326)),
    "case2848rte": ((27_554_651, 277), (31_117_689, 701)),
    "case3375wp": ((17_616_646, 417), (22_196_931, 1143)),
    "case6468rte": ((66_465_556, 868), (87_236_817, 895)),
}
"""By Xavier and Qiu, for 1 February and 1 August 2017: the best plan, and Gurobi's seconds on 4 threads."""
LEAST_LIMIT_S = 10.0


def annealed(problem: Problem, limit_s: float) -> tuple[Solution, Trace]:
    points: list[tuple[float, float]] = []
    with one_blas_thread():
        solution = anneal.solve(
            problem, "expected", SolveOptions(limit_s, on_improvement=lambda *at: points.append(at))
        )
        objective = checked_objective(problem, "expected", solution)
    return solution, Trace([*points, (solution.seconds, objective)], solution.seconds)


def race_cells(own: Trace, peer: Trace | None, objective: float) -> list[str]:
    """When each held a plan this cheap."""
    own_s, peer_s = own.seconds_to(objective), peer.seconds_to(objective) if peer else None
    if own_s is None or peer is None:
        return ["never" if own_s is None else f"{own_s:.2f} s", ""]
    if peer_s is None:
        return [f"{own_s:.2f} s", f"not in {peer.seconds:.0f} s (over {peer.seconds / own_s:.0f}x)"]
    return [f"{own_s:.2f} s", f"{peer_s:.1f} s ({peer_s / own_s:.0f}x)"]


def run_days(arguments: argparse.Namespace) -> None:
    print_header("day", "lines add", "objective", "above the best known", "proven gap", "within 1%", "PyPSA")
    above = []
    for day in arguments.only or DAYS:
        problem = Case("sites/rts-gmlc-grid", f"2020-{day}", 0, 0).problem(arguments.data)
        solution, own = annealed(problem, LEAST_LIMIT_S)
        one_bus = replace(problem, network=None)
        on_one_bus = checked_objective(one_bus, "expected", anneal.solve(one_bus, "expected", SolveOptions(1.0)))
        exact = milp.solve(problem, "expected", SolveOptions(arguments.reference_limit, warm_start=solution.plan))
        best = min(own.objective, checked_objective(problem, "expected", exact))
        peer = race_peer(PYPSA, problem, arguments.peer_limit, 1.01 * best) if arguments.peer_limit else None
        best = min(best, peer.objective or best) if peer else best
        above.append(own.objective / best - 1)
        shares = f"{best / on_one_bus - 1:.1%}", f"{above[-1]:.3%}", f"{1 - solution.lower_bound / own.objective:.2%}"
        print_row(day, shares[0], f"{own.objective:,.0f}", *shares[1:], *race_cells(own, peer, 1.01 * best))
    print(f"\nAbove the best known: median {median(above):.3%}, worst {max(above):.3%}")


def run_cases(arguments: argparse.Namespace) -> None:
    print_header(
        "case", "limit", "above published", "proven gap", "within 0.3%", "`milp`", "with checks", "peak so far"
    )
    for name, results in PUBLISHED.items():
        for day, (published, published_s) in zip(("02-01", "08-01"), results, strict=True):
            if arguments.only and not any(part in f"{name}_{day}" for part in arguments.only):
                continue
            began, limit_s = time.perf_counter(), min(max(published_s / 10, LEAST_LIMIT_S), arguments.longest)
            problem = prepare_case(arguments.data / "ucjl" / f"{name}_2017-{day}.json.gz").problem
            solution, own = annealed(problem, limit_s)
            whole_s, peak_gb = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            peer = race_peer(HIGHS, problem, arguments.peer_limit, 1.003 * published) if arguments.peer_limit else None
            shares = f"{own.objective / published - 1:+.3%}", f"{1 - solution.lower_bound / own.objective:.3%}"
            cells = race_cells(own, peer, 1.003 * published)
            print_row(f"{name} {day}", f"{limit_s:.0f} s", *shares, *cells, f"{whole_s:.0f} s", f"{peak_gb:.1f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds the cases")
    add("part", choices=["days", "cases"])
    add("--only", action="append", help="a day such as 01-27, or a part of a case's name; repeatable")
    add("--peer-limit", type=float, default=40, metavar="S", help="0 runs no peer (default: 40)")
    add("--reference-limit", type=float, default=15, metavar="S", help="for `milp` from a day's plan (default: 15)")
    add("--longest", type=float, default=30, metavar="S", help="caps a tenth of a case's published time (default: 30)")
    arguments = parser.parse_args()
    anneal.warm_up()
    (run_days if arguments.part == "days" else run_cases)(arguments)


if __name__ == "__main__":
    main()
