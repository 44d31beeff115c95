"""`gridanneal check`"""

import argparse

from gridanneal.cli.options import Commands, add_command, add_day, add_site
from gridanneal.cli.progress import print_warnings
from gridanneal.errors import InputError

_DETAILS = """\
Shows how each file was read, each series' steps, peak and energy, and whatever
looks unlikely. Lists every problem at once, by file, row and column, and exits
2 if there is one. Nothing is solved or written. --verbose shows every series.

examples:
  gridanneal check my-site
  gridanneal check my-site --day 2030-01-01
  gridanneal check case.json
"""


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "check", run, summary="validate a site's files, or a benchmark case", details=_DETAILS
    )
    add_site(parser, or_case=True)
    add_day(parser, "show and check only this day")


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.inputs.case import is_case
    from gridanneal.inputs.site.diagnostics.summary import summarise_site

    if is_case(arguments.site):
        _check_case(arguments)
        return
    summary = summarise_site(arguments.site, arguments.day)
    for line in summary.facts(in_full=arguments.verbose):
        print(line, flush=True)
    print_warnings(summary.warnings)
    if summary.errors:
        raise InputError(summary.errors)
    print("No errors found.")


def _check_case(arguments: argparse.Namespace) -> None:
    from gridanneal.inputs.case import load_case
    from gridanneal.planning import refuse_for_case

    refuse_for_case(arguments.site, day=arguments.day)
    case = load_case(arguments.site)
    print_warnings(case.warnings)
    print(*case.facts(), "No errors found.", sep="\n")
