"""`gridanneal report`"""

import argparse
from pathlib import Path

from gridanneal.cli.options import Commands, add_command, add_range, chosen_days
from gridanneal.cli.progress import print_warnings

_DETAILS = """\
Shows the dispatch, commitment, forecasts, prices, candidates and costs of what
plan, backfill or solve wrote to OUT. The page works offline. With several days
it opens on an overview, and any day is a click away.

examples:
  gridanneal report out
  gridanneal report out --day 2030-01-01
  gridanneal report out --from 2030-01-01 --to 2030-01-31 --file january.html
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "report", run, summary="write results as one HTML page", details=_DETAILS)
    add = parser.add_argument
    add("out", metavar="OUT", type=Path, help="the folder that holds the results")
    add_range(parser, required=False)
    add("--file", metavar="PATH", type=Path, help="write the page here (default: OUT/report.html)")


def run(arguments: argparse.Namespace) -> None:
    first_day, last_day = chosen_days(arguments)
    from gridanneal.outputs.report import write_report

    report = write_report(arguments.out, first_day, last_day, arguments.file)
    print_warnings(report.warnings)
    print(f"The report is {report.file}")
