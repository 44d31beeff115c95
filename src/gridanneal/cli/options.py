"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

from gridanneal.errors import Finding, InputError

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_SETTINGS = ("models", "solvers", "time_limit_s", "seed", "reads", "gap", "warm_start")


def add_command(
    commands: Commands, name: str, run: Callable[[argparse.Namespace], None], *, summary: str, details: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=details,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        # An abbreviation that works today would break when an option is added.
        allow_abbrev=False,
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="show every log message, and tracebacks")
    parser.set_defaults(run=run)
    return parser


def add_site(parser: argparse.ArgumentParser, *, or_case: bool = False) -> None:
    meaning = (
        "a site's folder, or a case (CASE.json[.gz])" if or_case else "a folder with gridanneal.toml and the tables"
    )
    parser.add_argument("site", metavar="SITE", type=Path, help=meaning)


def add_day(parser: argparse.ArgumentParser, meaning: str, flag: str = "--day", **options: Any) -> None:
    parser.add_argument(flag, metavar="YYYY-MM-DD", type=_day, help=meaning, **options)


def add_range(parser: argparse.ArgumentParser, *, required: bool) -> None:
    """Where the range is optional, --day can stand in for it; `chosen_days` reads either."""
    if not required:
        add_day(parser, "only this day (default: every day)")
    add_day(parser, "the first day", "--from", dest="first_day", required=required)
    add_day(parser, "the last day, included", "--to", dest="last_day", required=required)


def chosen_days(arguments: argparse.Namespace) -> tuple[date | None, date | None]:
    """The first and the last day that the options of `add_range` ask for."""
    if arguments.day and (arguments.first_day or arguments.last_day):
        raise InputError([Finding("--day does not go with --from or --to", remedy="Give a day or a range.")])
    return arguments.day or arguments.first_day, arguments.day or arguments.last_day


def add_planning_options(
    parser: argparse.ArgumentParser, out_help: str, out: Path | None = Path("out"), *, with_models: bool = True
) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, default=out, help=out_help)
    add = parser.add_argument_group("options that override gridanneal.toml").add_argument
    if with_models:
        meaning = "expected, relaxed or recourse; repeat for several"
        add("--model", dest="models", metavar="NAME", action="append", help=meaning)
    add(
        "--solver",
        dest="solvers",
        metavar="NAME",
        action="append",
        help="anneal, milp, neal, qpu-sim or qaoa-sim (both simulated), or qpu (costs money and sends the problem to "
        "D-Wave); repeat for several",
    )
    add("--time-limit", dest="time_limit_s", metavar="S", type=float, help="seconds for each model and solver")
    add("--seed", metavar="N", type=int, help="seed of the solvers' random numbers")
    add("--reads", metavar="N", type=int, help="a fixed number of annealing runs, which makes a plan repeatable")
    add("--gap", metavar="SHARE", type=float, help="stop once proven this close to the optimum; 0.001 is 0.1%%")
    add("--warm-start", action=argparse.BooleanOptionalAction, help="start milp from the plan of a short anneal")


def add_state_file(parser: argparse.ArgumentParser) -> None:
    meaning = "the true state before the day (day, unit, initial_h, initial_mw), which overrides the previous plan's"
    parser.add_argument("--state", metavar="FILE", type=Path, help=meaning)


def overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The settings that were given on the command line."""
    return {name: getattr(arguments, name) for name in _SETTINGS if getattr(arguments, name, None) is not None}


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a day; write it as YYYY-MM-DD") from None
    if not 1900 <= day.year <= 2200:
        raise argparse.ArgumentTypeError(f"{text!r} is not between the years 1900 and 2200")
    return day
