"""`gridanneal plan`"""

import argparse
import logging
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from gridanneal.cli.options import Commands, add_command, add_planning_options, add_site_and_day, overrides

log = logging.getLogger(__name__)

_DETAILS = """\
Runs every model on every solver, checks each plan, and selects the one with the
lowest expected cost. The day starts from the previous day's selected plan in
OUT, else from the units table. No server is needed; set PREFECT_API_URL to
watch the run in your own.

examples:
  gridanneal plan my-site
  gridanneal plan my-site --day 2030-01-01 --out plans --time-limit 10
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "plan", run, summary="plan a day with the daily Prefect flow", details=_DETAILS)
    add_site_and_day(parser, "the day to plan, in the site's time zone (default: tomorrow)")
    add_planning_options(parser, "write the day to DIR/YYYY-MM-DD (default: out)")


def run(arguments: argparse.Namespace) -> None:
    plan_sites([(arguments.site, arguments.day, arguments.out)], overrides(arguments), arguments.verbose)


def plan_sites(jobs: Sequence[tuple[Path, date | None, Path]], settings: dict[str, Any], verbose: bool) -> None:
    """Run the daily flow for each (site, day, out) on one Prefect server, and print the outcomes."""
    from gridanneal.cli.progress import progress, quieten_prefect

    quieten_prefect(verbose)
    with progress(verbose):
        from gridanneal.cli.preflight import preflight
        from gridanneal.cli.summary import print_summary
        from gridanneal.planning import load_solvers, needed_solvers
        from gridanneal.results import day_folder

        checked = [(site, preflight(site, day, out, settings), out) for site, day, out in jobs]
        solvers = [name for _, prepared, _ in checked for name in needed_solvers(prepared.settings)]
        log.info("Starting Prefect")
        from gridanneal.flows import plan_day
        from gridanneal.flows.runtime import prefect_api

        with prefect_api(quiet=not verbose, meanwhile=lambda: load_solvers(solvers)):
            results = [(plan_day(site, prepared.day, out, **settings), out) for site, prepared, out in checked]
    for index, (result, out) in enumerate(results):
        if index:
            print()
        print_summary(result, day_folder(out, result.day))
