"""The benchmark cases and their reference costs. The data is not part of this repository: see docs/benchmarks.md."""

import argparse
import shutil
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from gridanneal.evaluation import evaluate
from gridanneal.model import Problem
from gridanneal.planning import open_site, prepare_day
from gridanneal.solvers import Solution


@dataclass(frozen=True)
class Case:
    path: str
    day: str
    reference: float
    """For the `expected` model: HiGHS's best plan, or a lower bound where it found no good one."""
    time_limit_s: float

    def problem(self, data: Path) -> Problem:
        """Without the actuals, as for the references: no bias is learned."""
        with tempfile.TemporaryDirectory() as folder:
            site = shutil.copytree(data / self.path, Path(folder, "site"), ignore=shutil.ignore_patterns("actuals*"))
            site.chmod(0o700)
            day = date.fromisoformat(self.day)
            return prepare_day(open_site(site, day), day).problem


CASES = {
    "ladder-m": Case("sites/ladder-m", "2030-01-01", 787_363, 2),
    "ladder-l": Case("sites/ladder-l", "2030-01-01", 2_754_054, 2),
    "ladder-xl": Case("sites/ladder-xl", "2030-01-01", 30_589_743, 2),
    "ladder-xxl": Case("sites/ladder-xxl", "2030-01-01", 295_239_040, 5),
    "rts-gmlc/2020-01-01": Case("sites/rts-gmlc", "2020-01-01", 1_066_545, 2),
    "rts-gmlc/2020-07-06": Case("sites/rts-gmlc", "2020-07-06", 2_085_112, 2),
    "rts-gmlc/2020-11-12": Case("sites/rts-gmlc", "2020-11-12", 1_042_942, 2),
    "germany-2019/2019-10-27": Case("sites/germany-2019", "2019-10-27", 8_972_942, 5),
}


def case_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that holds the cases")
    parser.add_argument("--case", action="append", choices=CASES, help="repeatable (default: all)")
    return parser


def checked_objective(problem: Problem, model: str, solution: Solution) -> float:
    if solution.plan is None:
        raise SystemExit(f"no plan: {solution.status}")
    evaluation = evaluate(problem, model, solution.plan, None)
    if evaluation.violations:
        raise SystemExit(f"the checker rejects the plan: {evaluation.violations[0]}")
    return evaluation.objective


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print("|" + "---|" * len(cells))
