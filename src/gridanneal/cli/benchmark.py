"""`gridanneal benchmark`"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridanneal.cli.options import Commands, add_command
from gridanneal.cli.prefect_session import prefect_session
from gridanneal.cli.progress import progress

if TYPE_CHECKING:
    from gridanneal.research.study import Study

_DETAILS = """\
Solves the paper's example sets again and again, and writes runs.parquet,
summary.parquet and four pictures. With no options it takes about a minute.

examples:
  gridanneal benchmark
  gridanneal benchmark --set XXS --set XS --set S --solver neal --solver qpu-sim \\
      --method whole-day --recipe paper --runs 10 --reads 1000
  gridanneal benchmark --set XL --set XXL --solver anneal --time-limit 10
"""

_REPEATABLE = (
    ("--set", "sets", "NAME", str, "XXS, XS, S, M, L, XL or XXL (default: XXS to M)"),
    ("--model", "models", "NAME", str, "expected (the deterministic problem) or relaxed (default: both)"),
    (
        "--solver",
        "solvers",
        "NAME",
        str,
        "anneal, neal, qpu-sim (simulated) and random (a control) by default; milp; "
        "qpu (costs money and sends the problems to D-Wave)",
    ),
    ("--method", "methods", "NAME", str, "for samplers: whole-day (the paper's way) or decomposed (default: both)"),
    ("--recipe", "recipes", "NAME", str, "penalties of the whole-day QUBO: tuned (default) or paper"),
    ("--cost", "cost_terms", "TERM", str, "linear or squared (default: linear for tuned, squared for paper)"),
    ("--bits", "bits", "B", int, "resolution of the whole-day QUBO (default: 10)"),
)
_SINGLE = (
    ("--runs", "runs", "N", int, "runs of each solver, each with its own seed (default: 3; the paper has 10)"),
    ("--reads", "reads", "N", int, "samples in a whole-day run (default: 50; the paper has 1000)"),
    ("--time-limit", "time_limit_s", "S", float, "seconds for any other run (default: 0.5)"),
    ("--reference-time-limit", "reference_time_limit_s", "S", float, "seconds for proving c_min (default: 5)"),
    ("--nu-crit", "nu_crit", "SHARE", float, "the violation rate that f tolerates, 0 to 1 (default: 0)"),
    ("--target", "target", "SHARE", float, "a plan this close to c_min counts as a solution (default: 0.01)"),
    ("--seed", "seed", "N", int, "seeds the generated sets and the solvers (default: 0)"),
    ("--qpu-budget", "qpu_budget_s", "S", float, "seconds of real QPU time for the whole study (default: 5)"),
)


def register(commands: Commands) -> None:
    parser = add_command(commands, "benchmark", run, summary="run the paper's study of solvers", details=_DETAILS)
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, default=Path("study"), help="write the files here (default: study)")
    add("--prefect", action="store_true", help="run as a Prefect flow")
    several = parser.add_argument_group("what to compare; repeat an option for several").add_argument
    for flag, name, metavar, kind, meaning in _REPEATABLE:
        several(flag, dest=name, metavar=metavar, type=kind, action="append", help=meaning)
    for flag, name, metavar, number, meaning in _SINGLE:
        add(flag, dest=name, metavar=metavar, type=number, help=meaning)


def run(arguments: argparse.Namespace) -> None:
    options = {name: value for _, name, *_ in _REPEATABLE + _SINGLE if (value := getattr(arguments, name)) is not None}
    with progress(arguments.verbose):
        from gridanneal.research.study import benchmark, summary_text

        study = _run_flow(arguments, options) if arguments.prefect else benchmark(arguments.out, **options)
    print(summary_text(study.summary), f"Tables and pictures are in {arguments.out}", sep="\n")


def _run_flow(arguments: argparse.Namespace, options: dict[str, Any]) -> "Study":
    from gridanneal.outputs.results import prepare_output
    from gridanneal.research.study import Design

    # Refuse before a server starts.
    Design.from_options(options)
    prepare_output(arguments.out)
    with prefect_session(arguments.verbose) as connect:
        connect(lambda: None)
        from gridanneal.flows import benchmark

        return benchmark(arguments.out, options)
