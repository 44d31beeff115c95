"""`gridanneal backfill`"""

import argparse
from typing import cast

from gridanneal.cli.options import Commands, add_command, add_planning_options, add_range, add_site, overrides
from gridanneal.cli.prefect_session import prefect_session
from gridanneal.cli.progress import print_warnings, progress
from gridanneal.errors import InputError, PlanningError

_DETAILS = """\
Each day starts from the state that the day before left in OUT. A day whose
inputs, settings and starting state are unchanged is skipped, so the same
command resumes a run that stopped. Without a time limit or a number of reads,
the annealer does a few quick reads.

examples:
  gridanneal backfill my-site --from 2020-01-01 --to 2020-12-31
  gridanneal backfill my-site --from 2020-01-01 --to 2020-12-31 \\
      --independent --dask tcp://scheduler:8786
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "backfill", run, summary="plan a range of days", details=_DETAILS)
    add_site(parser)
    add_range(parser, required=True)
    add = parser.add_argument
    add("--force", action="store_true", help="plan unchanged days again too")
    add("--keep-going", action="store_true", help="go on after a day that cannot be planned")
    add("--independent", action="store_true", help="start every day from the units table, and plan them in parallel")
    add("--dask", metavar="ADDRESS", help="plan independent days on the Dask cluster of this scheduler")
    add_planning_options(parser, "write each day to DIR/YYYY-MM-DD (default: out)")


def run(arguments: argparse.Namespace) -> None:
    period = arguments.site, arguments.first_day, arguments.last_day, arguments.out
    choices = {name: getattr(arguments, name) for name in ("force", "keep_going", "independent")}
    settings, dask = overrides(arguments), arguments.dask
    try:
        with progress(arguments.verbose, each_candidate=False), prefect_session(arguments.verbose) as connect:
            from gridanneal.planning import load_for_site
            from gridanneal.runs.backfill import Backfill, backfill_text, define_backfill

            # Refuse without waiting for the server.
            site = define_backfill(*period, settings, **choices, on_cluster=bool(dask)).site
            connect(lambda: None if dask else load_for_site(site))
            from gridanneal.flows import backfill

            done = cast(Backfill, backfill(*period, **choices, dask=dask, **settings))
    except (InputError, PlanningError) as error:
        if notes := getattr(error, "__notes__", None):
            print(notes[0], flush=True)
            print_warnings(notes[1:])
        raise
    print(backfill_text(done), flush=True)
    print_warnings(done.warnings)
