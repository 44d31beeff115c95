"""`gridanneal check`"""

import argparse

from gridanneal.cli.options import Commands, add_command, add_site_and_day

_DETAILS = """\
Lists every problem at once, by file, row and column, and exits 2 if there is
one. Nothing is solved or written.

examples:
  gridanneal check my-site
  gridanneal check my-site --day 2030-01-01
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "check", run, summary="validate a site's files", details=_DETAILS)
    add_site_and_day(parser, "also check that this day can be planned")


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.cli.summary import print_warnings
    from gridanneal.site import check_site

    summary = check_site(arguments.site, arguments.day)
    print(*summary.lines(), "No errors found.", sep="\n", flush=True)
    print_warnings(summary.warnings)
