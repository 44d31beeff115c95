"""The benchmark cases and their reference costs. The data is not part of this repository: see docs/benchmarks.md."""

import argparse
import shutil
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from gridanneal.evaluation import evaluate
from gridanneal.inputs.pglib import read_case
from gridanneal.model import Problem
from gridanneal.planning import open_site, prepare_day
from gridanneal.solvers import Solution


@dataclass(frozen=True)
class Case:
    path: str
    day: str | None
    """The day of a site; None for a file in the pglib-uc format."""
    reference: float
    """For the `expected` model: HiGHS's best plan, or a lower bound where it found no good one."""
    time_limit_s: float
    is_bound: bool = False
    """The reference is a lower bound, which even the best plan may lie above."""

    @property
    def reference_text(self) -> str:
        return f"{self.reference:,.0f}" + " (bound)" * self.is_bound

    def problem(self, data: Path) -> Problem:
        """Without the actuals, as for the references: no bias is learned."""
        if self.day is None:
            return read_case(data / self.path)
        with tempfile.TemporaryDirectory() as folder:
            site = shutil.copytree(data / self.path, Path(folder, "site"), ignore=shutil.ignore_patterns("actuals*"))
            site.chmod(0o700)
            day = date.fromisoformat(self.day)
            return prepare_day(open_site(site, day), day).problem


CASES = {
    "ladder-m": Case("sites/ladder-m", "2030-01-01", 787_363, 2),
    "ladder-l": Case("sites/ladder-l", "2030-01-01", 2_754_054, 2),
    "ladder-xl": Case("sites/ladder-xl", "2030-01-01", 30_589_743, 2),
    "ladder-xxl": Case("sites/ladder-xxl", "2030-01-01", 295_239_040, 5, is_bound=True),
    "rts-gmlc/2020-01-01": Case("sites/rts-gmlc", "2020-01-01", 1_066_545, 2),
    "rts-gmlc/2020-07-06": Case("sites/rts-gmlc", "2020-07-06", 2_085_112, 2),
    "rts-gmlc/2020-11-12": Case("sites/rts-gmlc", "2020-11-12", 1_042_942, 2),
    "germany-2019/2019-10-27": Case("sites/germany-2019", "2019-10-27", 8_972_942, 5),
} | {
    case.path.removesuffix(".json"): case
    for case in (
        Case("kazarlis/units_10.json", None, 563_941, 2),
        Case("kazarlis/units_100.json", None, 5_598_757, 5),
        Case("pglib-uc/rts_gmlc_2020-01-27.json", None, 1_232_596, 10),
        Case("pglib-uc/rts_gmlc_2020-04-03.json", None, 2_043_707, 10),
        Case("pglib-uc/rts_gmlc_2020-07-06.json", None, 3_729_195, 10),
        Case("pglib-uc/rts_gmlc_2020-10-27.json", None, 1_790_661, 10),
        Case("pglib-uc/ca_2014-09-01_reserves_3.json", None, 48_402, 10, is_bound=True),
        Case("pglib-uc/ca_Scenario400_reserves_1.json", None, 33_595, 10),
        Case("pglib-uc/ferc_2015-01-01_lw.json", None, 84_786_041, 30, is_bound=True),
        Case("pglib-uc/ferc_2015-07-01_hw.json", None, 55_084_658, 30, is_bound=True),
    )
}


def case_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that holds the cases")
    parser.add_argument(
        "--case",
        action="extend",
        type=names_starting_with,
        help="a name or its beginning, such as pglib-uc/ca; repeatable (default: all)",
    )
    parser.add_argument("--time-limit", type=float, metavar="S", help="for `anneal` (default: each case's own)")
    return parser


def names_starting_with(text: str) -> list[str]:
    names = [text] if text in CASES else [name for name in CASES if name.startswith(text)]
    if not names:
        raise argparse.ArgumentTypeError(f"no case begins with {text!r}: choose from {', '.join(CASES)}")
    return names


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
