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

With --network it plans a small network of five buses instead, in which a line
holds back the wind.

Running it again renews the forecasts and prices. It never overwrites a file
that you have made or changed.

examples:
  gridanneal demo
  gridanneal demo --network
  gridanneal demo /tmp/try --solver anneal --solver milp
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", run, summary="write a sample site and plan a day of it", details=_DETAILS)
    parser.add_argument(
        "folder", metavar="DIR", type=Path, nargs="?", default=Path("gridanneal-demo"), help="default: %(default)s"
    )
    parser.add_argument("--network", action="store_true", help="also write DIR/network-example, and plan only that")
    add_planning_options(parser, "write the sample site's day here (default: out, inside the demo)", out=None)


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.data import NETWORK_FOLDER, PAPER_DAY, PAPER_FOLDER, SAMPLE_TIMEZONE, write_demo
    from gridanneal.outputs.report import write_report
    from gridanneal.planning import tomorrow

    folder, day = arguments.folder, tomorrow(SAMPLE_TIMEZONE)
    for file in write_demo(folder, day, network=arguments.network):
        print(f"Kept {file}, which you have changed.")
    site, table = (folder / NETWORK_FOLDER, "lines.csv") if arguments.network else (folder, "units.csv")
    paper, out = folder / PAPER_FOLDER, arguments.out or site / "out"
    others = [] if arguments.network else [(paper, PAPER_DAY, paper / "out")]
    plan_sites([(site, day, out), *others], overrides(arguments), arguments.verbose)
    print(f"\nNext, change {site / table} and plan again:")
    print(f"  gridanneal plan {shlex.quote(str(site))} --out {shlex.quote(str(out))}")
    print(f"\nOpen the report in a browser: {write_report(out, day, day).file}")
