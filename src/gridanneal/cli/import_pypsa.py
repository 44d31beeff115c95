"""`gridanneal import-pypsa`"""

import argparse
import shlex
from pathlib import Path

from gridanneal.cli.options import Commands, add_command, add_day

_DETAILS = """\
Reads what a network's export_to_csv_folder wrote; PyPSA is not needed. Brings
generators (as units, renewables or markets), loads, storage units, stores,
lines, transformers and links, and lists what is left out or differs, here and
in DIR/gridanneal.toml.

examples:
  gridanneal import-pypsa my-network my-site
  gridanneal import-pypsa my-network my-site --timezone Europe/Berlin --utc
"""


def register(commands: Commands) -> None:
    summary = "write a site from a PyPSA network's CSV folder"
    parser = add_command(commands, "import-pypsa", run, summary=summary, details=_DETAILS)
    add = parser.add_argument
    add("folder", metavar="CSV_FOLDER", type=Path, help="the exported network")
    add("site", metavar="DIR", type=Path, help="a new or empty folder for the site")
    add("--timezone", metavar="ZONE", default="UTC", help="the zone of the site and the snapshots (default: UTC)")
    add("--utc", action="store_true", help="the snapshots are in UTC, whatever the site's zone")
    add_day(parser, "ignore the snapshots' times, and begin at this day's midnight", "--start")
    add("--merge-buses", action="store_true", help="plan several buses as one, without the grid between them")


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.inputs.pypsa import import_pypsa

    choices = {name: getattr(arguments, name) for name in ("utc", "start", "merge_buses")}
    imported = import_pypsa(arguments.folder, arguments.site, arguments.timezone, **choices)
    print(f"Wrote {arguments.site} ({', '.join(f'{what}: {count}' for what, count in imported.counts.items())})")
    print("Left out or different:" if imported.notes else "Nothing was left out.")
    for note in imported.notes:
        print(f"  - {note}")
    print(f"Next: gridanneal solve {shlex.quote(str(arguments.site))} --day {imported.first_day}")
