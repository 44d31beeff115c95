"""`gridanneal solve`"""

import argparse

from gridanneal.cli.options import Commands, add_command, add_planning_options, add_site_and_day, overrides

_DETAILS = """\
Does the work of `plan`, but starts sooner and writes its files straight into
OUT. Other files there are left alone.

examples:
  gridanneal solve my-site --day 2030-01-01
  gridanneal solve my-site --day 2030-01-01 --solver anneal --solver milp
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "solve", run, summary="plan one day without Prefect", details=_DETAILS)
    add_site_and_day(parser, "the day to plan, in the site's time zone", day_required=True)
    add_planning_options(parser, "write the files here (default: out)")


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.cli.progress import progress

    with progress(arguments.verbose):
        from gridanneal.cli.preflight import preflight
        from gridanneal.cli.summary import print_summary
        from gridanneal.planning import solve_day
        from gridanneal.results import write_result

        result = solve_day(preflight(arguments.site, arguments.day, arguments.out, overrides(arguments)))
        write_result(result, arguments.out)
    print_summary(result, arguments.out)
