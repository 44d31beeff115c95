"""`gridanneal export`"""

import argparse
from pathlib import Path

from gridanneal.cli.options import Commands, add_command, add_range, chosen_days
from gridanneal.cli.progress import print_warnings

_DETAILS = """\
Writes the selected plan of what plan, backfill or solve left in OUT, in local
time. A workbook also has the balance, the stores, the trades and the metrics.
The flows and the buses are large, and are written only with --table.

examples:
  gridanneal export out --day 2030-01-01 --wide
  gridanneal export out --from 2030-01-01 --to 2030-01-31 --file january.xlsx
  gridanneal export out --table trades --decimal-comma
"""
_TABLES = ("schedule", "balance", "storage", "trades", "metrics", "flows", "buses")


def register(commands: Commands) -> None:
    parser = add_command(commands, "export", run, summary="write schedules as CSV or xlsx", details=_DETAILS)
    add = parser.add_argument
    add("out", metavar="OUT", type=Path, help="the folder that holds the results")
    add_range(parser, required=False)
    add("--format", choices=("csv", "xlsx"), help="default: as --file ends, or else csv")
    add("--file", metavar="PATH", type=Path, help="write it here (default: OUT/schedule.csv or OUT/schedule.xlsx)")
    add("--table", choices=_TABLES, help="write only this table, by default to a file of its name")
    add("--wide", action="store_true", help="a row a step and a column a unit, store or market, in MW")
    add("--decimal-comma", action="store_true", help="CSV with decimal commas, and semicolons between columns")


def run(arguments: argparse.Namespace) -> None:
    days = chosen_days(arguments)
    from gridanneal.outputs.export import export_schedule, target_file

    out, table = arguments.out, arguments.table
    file = target_file(out, arguments.file, arguments.format, table)
    print_warnings(export_schedule(out, file, *days, arguments.wide, arguments.decimal_comma, table))
    print(f"The {'table' if table else 'schedule'} is {file}")
