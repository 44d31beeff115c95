"""How far above the best known plan `anneal` ends on seeded small sites, as a user runs it: all models at once."""

import argparse
import hashlib
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from cases import checked_objective, print_header, print_row
from small_sites import DAY, small_site

from gridanneal.model import MODELS, Plan, Problem
from gridanneal.planning import prepare_day
from gridanneal.solvers import Solution, SolveOptions, anneal, milp

COLUMNS = "model", "steps", "sites", "above the best: median", "worst", "proven gap: median", "worst", "time"
MILP_COLUMNS = "time / `milp`'s", "`milp`'s plans", "above the best: median", "worst"


@dataclass(frozen=True)
class Run:
    """Of the solver alone, before a firm load's second solve, which serves another objective."""

    objective: float
    gap: float
    seconds: float
    plan: Plan | None

    @classmethod
    def of(cls, problem: Problem, model: str, solution: Solution) -> "Run":
        if solution.plan is None:
            return cls(math.inf, math.inf, solution.seconds, None)
        objective = checked_objective(problem, model, solution)
        bound = -math.inf if solution.lower_bound is None else solution.lower_bound
        return cls(objective, 1 - bound / objective, solution.seconds, solution.plan)


@dataclass(frozen=True)
class Row:
    model: str
    steps: int
    best: float
    annealed: Run
    cold: Run | None


def main() -> None:
    arguments = parse_arguments()
    known = json.loads(arguments.cache.read_text()) if arguments.cache.exists() else {}
    anneal.warm_up()
    rows = []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.sites):
        rows += measure(seed, known, arguments)
        arguments.cache.write_text(json.dumps(known, indent=1))
    summarise(rows, with_milp=arguments.milp_limit > 0)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--sites", type=int, default=30)
    add("--first-seed", type=int, default=0)
    add("--model", action="append", choices=MODELS, help="to report; repeatable (default: all)")
    add("--milp-limit", type=float, default=20, metavar="S", help="for a cold `milp`; 0 leaves it out (default: 20)")
    add("--long-limit", type=float, default=20, metavar="S", help="for each long run (default: 20)")
    add("--cache", type=Path, default=Path("small_fleets.json"), help="keeps the best known objectives between runs")
    return parser.parse_args()


def measure(seed: int, known: dict[str, dict[str, float]], arguments: argparse.Namespace) -> list[Row]:
    problem = prepare_day(small_site(seed), DAY).problem
    digest = hashlib.sha256(pickle.dumps((problem.fleet.max_mw.tolist(), problem.outcomes.residual_mw.tolist())))
    with ThreadPoolExecutor(len(MODELS)) as pool:
        solutions = dict(zip(MODELS, pool.map(lambda m: anneal.solve(problem, m, SolveOptions()), MODELS), strict=True))
    rows = []
    for model in arguments.model or MODELS:
        annealed, cold = Run.of(problem, model, solutions[model]), None
        if arguments.milp_limit:
            cold = Run.of(problem, model, milp.solve(problem, model, SolveOptions(time_limit_s=arguments.milp_limit)))
        runs = [run for run in (annealed, cold) if run]
        entry = known.setdefault(f"{seed} {model} {digest.hexdigest()[:8]}", {"objective": math.inf, "limit_s": 0.0})
        if entry["limit_s"] < arguments.long_limit:
            runs, entry["limit_s"] = with_long_runs(problem, model, runs, arguments.long_limit), arguments.long_limit
        entry["objective"] = best = min(entry["objective"], *(run.objective for run in runs))
        rows.append(Row(model, problem.steps, best, annealed, cold))
        print(
            f"site {seed}, {len(problem.fleet)} x {problem.steps}, {model}: {annealed.objective:.7g}, "
            f"{annealed.objective / best - 1:.3%} above, gap {annealed.gap:z.2%}, {annealed.seconds:.1f} s"
            + (f"; milp {cold.objective / best - 1:.3%} above, {cold.seconds:.1f} s" if cold else ""),
            flush=True,
        )
    return rows


def with_long_runs(problem: Problem, model: str, runs: list[Run], limit_s: float) -> list[Run]:
    """`anneal` with another seed, and then `milp` from the best plan so far, until one is proven."""
    for solver in anneal, milp:
        if min(run.gap for run in runs) > SolveOptions.gap:
            start = min(runs, key=lambda run: run.objective).plan if solver is milp else None
            options = SolveOptions(time_limit_s=limit_s, seed=1, warm_start=start)
            runs = [*runs, Run.of(problem, model, solver.solve(problem, model, options))]
    return runs


def summarise(rows: list[Row], *, with_milp: bool) -> None:
    print()
    print_header(*COLUMNS, *MILP_COLUMNS * with_milp)
    for model in dict.fromkeys(row.model for row in rows):
        for steps in (*sorted({row.steps for row in rows}), "all"):
            chosen = [row for row in rows if row.model == model and steps in (row.steps, "all")]
            cells = spread([row.annealed.objective / row.best - 1 for row in chosen])
            cells += spread([row.annealed.gap for row in chosen])
            cells += [f"{median(row.annealed.seconds for row in chosen):.1f} s"]
            if cold := [(row, row.cold) for row in chosen if row.cold]:
                cells += [f"{median(row.annealed.seconds / run.seconds for row, run in cold):.2f}"]
                cells += [str(sum(run.plan is not None for _, run in cold))]
                cells += spread([run.objective / row.best - 1 for row, run in cold])
            print_row(model, steps, len(chosen), *cells)


def spread(shares: list[float]) -> list[str]:
    return [f"{median(shares):z.3%}", f"{max(shares):z.3%}"]


if __name__ == "__main__":
    main()
