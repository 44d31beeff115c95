"""`gridanneal plan`"""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from gridanneal.cli.options import (
    Commands,
    add_command,
    add_day,
    add_planning_options,
    add_site,
    add_state_file,
    overrides,
)
from gridanneal.cli.prefect_session import prefect_session
from gridanneal.cli.progress import progress
from gridanneal.errors import InputError

_DETAILS = """\
Runs every model on every solver, checks each plan, and selects the one with the
lowest expected cost. The day starts from the previous day's selected plan in
OUT, else from the units table. No server is needed; set PREFECT_API_URL to
watch the run in your own.

examples:
  gridanneal plan my-site
  gridanneal plan my-site --day 2030-01-01 --out plans --time-limit 10
  gridanneal plan my-site --state state.csv --wait 90
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "plan", run, summary="plan a day with the daily Prefect flow", details=_DETAILS)
    add_site(parser)
    add_day(parser, "the day to plan, in the site's time zone (default: tomorrow)")
    add_state_file(parser)
    parser.add_argument("--wait", metavar="MIN", type=_minutes, help="wait this long for forecasts that are missing")
    add_planning_options(parser, "write the day to DIR/YYYY-MM-DD (default: out)")


def run(arguments: argparse.Namespace) -> None:
    job = arguments.site, arguments.day, arguments.out
    plan_sites([job], overrides(arguments), arguments.verbose, state=arguments.state, wait_min=arguments.wait)


def plan_sites(
    jobs: Sequence[tuple[Path, date | None, Path]],
    settings: dict[str, Any],
    verbose: bool,
    *,
    state: Path | None = None,
    wait_min: float | None = None,
) -> None:
    """Run the daily flow for each (site, day, out) on one Prefect server, and print the outcomes."""
    with progress(verbose):
        from gridanneal.cli.summary import print_summary
        from gridanneal.outputs.results import day_folder

        checked = [(site, *_check(site, day, out, settings, state, wait_min), out) for site, day, out in jobs]
        with prefect_session(verbose, [name for _, _, names, _ in checked for name in names]):
            from gridanneal.flows import plan_day

            options: dict[str, Any] = settings | {"state": state, "wait_min": wait_min}
            results = [(plan_day(site, day, out, **options), out) for site, day, _, out in checked]
    for index, (result, out) in enumerate(results):
        if index:
            print()
        print_summary(result, day_folder(out, result.day))


def _check(
    site: Path, day: date | None, out: Path, settings: dict[str, Any], state: Path | None, wait_min: float | None
) -> tuple[date | None, tuple[str, ...]]:
    """The day and the solvers to load. Forecasts that are to be waited for are left to the flow."""
    from gridanneal.cli.preflight import preflight
    from gridanneal.inputs.site.mapping.folder import read_settings
    from gridanneal.planning import needed_solvers, tomorrow
    from gridanneal.planning.forecast_wait import only_forecasts_missing

    try:
        prepared = preflight(site, day, out, settings, state)
    except InputError as error:
        if wait_min is None or not only_forecasts_missing(error):
            raise
        return day or tomorrow(read_settings(site).timezone), ()
    return prepared.day, needed_solvers(prepared.settings)


def _minutes(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1440:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of minutes from 0 to 1440")
