"""How far above the best known plan `anneal` ends on seeded small sites, as a user runs it: all models at once."""

import argparse
import hashlib
import json
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from cases import checked_objective, print_header, print_row
from small_sites import DAY, small_site

from gridanneal.model import MODELS, Problem
from gridanneal.planning import prepare_day
from gridanneal.solvers import Solution, SolveOptions, Solver, anneal, milp

COLUMNS = "model", "steps", "sites", "above the best: median", "worst", "proven gap: median", "worst", "time"
MILP_COLUMNS = "time / `milp`'s", "`milp`'s plans", "above the best: median", "worst"


@dataclass(frozen=True)
class Run:
    """Of the solver alone, before a firm load's second solve, which serves another objective."""

    objective: float
    gap: float
    seconds: float

    @classmethod
    def of(cls, problem: Problem, model: str, solution: Solution) -> "Run":
        if solution.plan is None:
            return cls(math.inf, math.inf, solution.seconds)
        objective = checked_objective(problem, model, solution)
        bound = -math.inf if solution.lower_bound is None else solution.lower_bound
        return cls(objective, 1 - bound / objective, solution.seconds)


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
    add("--long-limit", type=float, default=30, metavar="S", help="for a long `anneal` (default: 30)")
    add("--cache", type=Path, default=Path("small_fleets.json"), help="keeps the best known objectives between runs")
    return parser.parse_args()


def measure(seed: int, known: dict[str, dict[str, float]], arguments: argparse.Namespace) -> list[Row]:
    problem, models = prepare_day(small_site(seed), DAY).problem, arguments.model or MODELS
    digest = hashlib.sha256(problem.fleet.max_mw.tobytes() + problem.outcomes.residual_mw.tobytes()).hexdigest()[:8]
    entries = {m: known.setdefault(f"{seed} {m} {digest}", {"objective": math.inf, "limit_s": 0.0}) for m in models}
    annealed = at_once(anneal.solve, problem, MODELS, SolveOptions())
    cold = at_once(milp.solve, problem, models if arguments.milp_limit else [], SolveOptions(arguments.milp_limit))
    unproven = [
        model
        for model in models
        if entries[model]["limit_s"] < arguments.long_limit
        and all(runs[model].gap > SolveOptions.gap for runs in (annealed, cold) if model in runs)
    ]
    long = at_once(anneal.solve, problem, unproven, SolveOptions(arguments.long_limit, seed=1))
    rows = []
    for model, entry in entries.items():
        best = min(entry["objective"], *(runs[model].objective for runs in (annealed, cold, long) if model in runs))
        entry.update(objective=best, limit_s=max(entry["limit_s"], arguments.long_limit))
        rows.append(Row(model, problem.steps, best, annealed[model], cold.get(model)))
        texts = (
            f"{name} +{runs[model].objective / best - 1:.3%} (gap {runs[model].gap:z.2%}, {runs[model].seconds:.1f} s)"
            for name, runs in (("anneal", annealed), ("milp", cold), ("long", long))
            if model in runs
        )
        print(f"site {seed}, {len(problem.fleet)} x {problem.steps}, {model}:", *texts, flush=True)
    return rows


def at_once(solve: Solver, problem: Problem, models: Sequence[str], options: SolveOptions) -> dict[str, Run]:
    with ThreadPoolExecutor(len(MODELS)) as pool:
        solutions = list(pool.map(lambda model: solve(problem, model, options), models))
    return {model: Run.of(problem, model, solution) for model, solution in zip(models, solutions, strict=True)}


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
                cells += [str(sum(math.isfinite(run.objective) for _, run in cold))]
                cells += spread([run.objective / row.best - 1 for row, run in cold])
            print_row(model, steps, len(chosen), *cells)


def spread(shares: list[float]) -> list[str]:
    return [f"{median(shares):z.3%}", f"{max(shares):z.3%}"]


if __name__ == "__main__":
    main()
