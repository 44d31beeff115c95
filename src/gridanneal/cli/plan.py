"""`gridanneal plan`"""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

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

if TYPE_CHECKING:
    from gridanneal.inputs.site import Site
    from gridanneal.planning import PreparedDay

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
    with progress(verbose), prefect_session(verbose) as connect:
        from gridanneal.cli.summary import print_summary
        from gridanneal.outputs.results import day_folder
        from gridanneal.planning import load_for_days

        checked = [(site, *_check(site, day, out, settings, state, wait_min), out) for site, day, out in jobs]
        connect(lambda: load_for_days(*(ready[1] for _, _, ready, _ in checked if ready)))
        from gridanneal.flows import plan_day
        from gridanneal.tasks.day import already_prepared

        results, options = [], cast(dict[str, Any], settings | {"state": state, "wait_min": wait_min})
        for site, day, ready, out in checked:
            with already_prepared(ready):
                results.append((plan_day(site, day, out, **options), out))
    for index, (result, out) in enumerate(results):
        if index:
            print()
        print_summary(result, day_folder(out, result.day))


def _check(
    site: Path, day: date | None, out: Path, settings: dict[str, Any], state: Path | None, wait_min: float | None
) -> "tuple[date | None, tuple[Site, PreparedDay] | None]":
    """The day, and its input as read and prepared. Forecasts that are to be waited for are left to the flow."""
    from gridanneal.cli.preflight import preflight
    from gridanneal.inputs.site.mapping.folder import read_settings
    from gridanneal.planning import tomorrow
    from gridanneal.planning.forecast_wait import only_forecasts_missing

    try:
        ready = preflight(site, day, out, settings, state)
    except InputError as error:
        if wait_min is None or not only_forecasts_missing(error):
            raise
        return day or tomorrow(read_settings(site).timezone), None
    return ready[1].day, ready


def _minutes(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1440:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of minutes from 0 to 1440")
