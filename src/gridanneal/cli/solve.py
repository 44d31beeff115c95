"""`gridanneal solve`"""

import argparse

from gridanneal.cli.options import (
    Commands,
    add_command,
    add_day,
    add_planning_options,
    add_site,
    add_state_file,
    overrides,
)
from gridanneal.cli.progress import progress

_DETAILS = """\
Does the work of `plan`, but starts sooner and writes its files straight into
OUT. Other files there are left alone. A case is a .json or .json.gz file in
the format of pglib-uc or UnitCommitment.jl.

examples:
  gridanneal solve my-site --day 2030-01-01
  gridanneal solve my-site --day 2030-01-01 --solver anneal --solver milp
  gridanneal solve case.json --gap 0.001
  gridanneal solve case.json --solver milp --warm-start --gap 0
"""


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "solve", run, summary="plan one day, or a benchmark case, without Prefect", details=_DETAILS
    )
    add_site(parser, or_case=True)
    add_day(parser, "the day to plan, in the site's time zone; a site needs it, a case has none")
    add_state_file(parser)
    add_planning_options(parser, "write the files here (default: out)")


def run(arguments: argparse.Namespace) -> None:
    with progress(arguments.verbose):
        from gridanneal.cli.preflight import preflight_site_or_case
        from gridanneal.cli.summary import print_summary
        from gridanneal.outputs.results import write_result
        from gridanneal.planning import solve_day

        job = arguments.site, arguments.day, arguments.out
        result = solve_day(preflight_site_or_case(*job, overrides(arguments), arguments.state))
        write_result(result, arguments.out)
    print_summary(result, arguments.out)
