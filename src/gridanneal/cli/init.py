"""`gridanneal init`"""

import argparse
import shlex
import textwrap
from pathlib import Path

from gridanneal.cli.options import Commands, add_command

_DETAILS = """\
Looks at your forecasts and writes DIR/gridanneal.toml, which says how to read
them, with every guess marked. Unless one of the files is a units table, it also
writes DIR/units.csv with example units to replace. With no FILE, it looks at
the tables in DIR. Your files stay where they are, and none is overwritten.

examples:
  gridanneal init my-site load.csv wind_solar.csv --timezone Europe/Berlin
  gridanneal init my-site
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "init", run, summary="start a site from your own files", details=_DETAILS)
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="the site's folder, which is made if need be")
    add("files", metavar="FILE", type=Path, nargs="*", help="forecasts, actuals or units, as CSV, xlsx or Parquet")
    add("--timezone", metavar="ZONE", help="where a day runs from midnight to midnight, such as Europe/Berlin")


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.inputs.scaffold import start_site
    from gridanneal.util.toml import printable

    started = start_site(arguments.folder, arguments.files, arguments.timezone)
    print(*(f"Wrote {path}" for path in started.written), sep="\n")
    for about, lines in started.notes.items():
        print(f"\n{_wrap(printable(f'About {about}:'), '')}")
        print(*(_wrap(printable(f"{line.mark}: {line.note}"), "  ") for line in lines), sep="\n")
    site = shlex.quote(str(arguments.folder))
    steps = [
        *(["Go through the points above in gridanneal.toml."] if started.notes else []),
        f"See what is understood:  gridanneal check {site}",
        *(["Replace the example units in units.csv with your own."] if started.has_example_units else []),
        f"Plan a day:  gridanneal solve {site} --day YYYY-MM-DD",
    ]
    print("\nNext:", *(f"  {number}. {step}" for number, step in enumerate(steps, start=1)), sep="\n")


def _wrap(text: str, indent: str) -> str:
    return textwrap.fill(text, 80, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False)
