"""How `anneal`'s time and memory grow from the paper's XL to XXL. Each run has a process, and so a peak, of its own."""

import argparse
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from cases import CASES, checked_objective, print_header, print_row

from gridanneal.model import MODELS
from gridanneal.qubo import variable_count
from gridanneal.solvers import SolveOptions, anneal

SMALL, LARGE = "ladder-xl", "ladder-xxl"


class Measured(NamedTuple):
    variables: int
    objective: float
    gap: float
    seconds: float
    peak_mb: float
    added_mb: float
    """The peak, less what the libraries and compiled kernels take before any data is read."""


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure(data: Path, name: str, model: str, time_limit_s: float, wanted_gap: float) -> Measured:
    options = SolveOptions(time_limit_s=time_limit_s, gap=wanted_gap)
    anneal.warm_up()
    idle_mb = peak_mb()
    problem = CASES[name].problem(data)
    solution = anneal.solve(problem, model, options)
    objective = checked_objective(problem, model, solution)
    assert solution.lower_bound is not None
    gap = 1 - solution.lower_bound / objective
    variables = variable_count(problem, model, options.bits)
    return Measured(variables, objective, gap, solution.seconds, peak_mb(), peak_mb() - idle_mb)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the cases")
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--gap", type=float, default=SolveOptions.gap, help="stop once proven this close")
    arguments = parser.parse_args()
    limits = arguments.time_limit, arguments.gap
    print_header(
        "case", "model", "QUBO variables", "objective", "proven gap", "solver time", "peak memory", "above idle"
    )
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(anneal.warm_up).result()  # compiling would set the first run's peak
        for model in MODELS:
            runs = []
            for name in (SMALL, LARGE):
                runs.append(run := pool.submit(measure, arguments.data, name, model, *limits).result())
                figures = f"{run.variables:,}", f"{run.objective:,.0f}", f"{run.gap:.4%}", f"{run.seconds:.2f} s"
                print_row(name, model, *figures, f"{run.peak_mb:,.0f} MB", f"{run.added_mb:,.0f} MB")
            ratio = {
                field: f"{getattr(runs[1], field) / max(getattr(runs[0], field), 1e-9):.1f}x"
                for field in ("variables", "seconds", "peak_mb", "added_mb")
            }
            print_row("XXL / XL", model, ratio.pop("variables"), "", "", *ratio.values())


if __name__ == "__main__":
    main()
