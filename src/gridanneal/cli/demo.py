"""`gridanneal demo`"""

import argparse
import shlex
from pathlib import Path

from gridanneal.cli.options import Commands, add_command, add_planning_options, overrides
from gridanneal.cli.plan import plan_sites

_DETAILS = """\
Makes DIR a site of invented plants, forecasts and prices, and plans tomorrow
there with anneal, neal and qpu-sim (a simulated QPU). The paper's two-unit
example is planned as well. Ends with a report to open in a browser. Needs no
server or account.

Running it again renews the forecasts and prices. It never overwrites a file
that you have made or changed.

examples:
  gridanneal demo
  gridanneal demo /tmp/try --solver anneal --solver milp
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", run, summary="write a sample site and plan a day of it", details=_DETAILS)
    parser.add_argument(
        "folder", metavar="DIR", type=Path, nargs="?", default=Path("gridanneal-demo"), help="default: %(default)s"
    )
    add_planning_options(parser, "write the sample site's day here (default: out, inside the demo)", out=None)


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.data import PAPER_DAY, PAPER_FOLDER, SAMPLE_TIMEZONE, write_demo
    from gridanneal.outputs.report import write_report
    from gridanneal.planning import tomorrow

    folder, day = arguments.folder, tomorrow(SAMPLE_TIMEZONE)
    for file in write_demo(folder, day):
        print(f"Kept {file}, which you have changed.")
    paper, out = folder / PAPER_FOLDER, arguments.out or folder / "out"
    plan_sites([(folder, day, out), (paper, PAPER_DAY, paper / "out")], overrides(arguments), arguments.verbose)
    print(f"\nNext, change {folder / 'units.csv'} and plan again:")
    print(f"  gridanneal plan {shlex.quote(str(folder))} --out {shlex.quote(str(out))}")
    print(f"\nOpen the report in a browser: {write_report(out, day, day).file}")
