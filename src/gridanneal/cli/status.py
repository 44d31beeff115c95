"""`gridanneal status`"""

import argparse
from datetime import datetime, time
from pathlib import Path

from gridanneal.cli.options import Commands, add_command, add_day
from gridanneal.errors import Finding, InputError

_DETAILS = """\
For any monitor: it only reads OUT, and needs neither the site nor Prefect.
Tomorrow is in the time zone of the stored days. The first line is the verdict,
and each warning of the plan follows on a line of its own.

exit codes:
  0  planned, perhaps with routine warnings
  1  not planned: the day or OUT is missing, damaged or unreadable
  2  a bad option
  3  planned, but it leaves demand unmet, follows a day with no
     plan, or ends before midnight; with --strict, any warning

examples:
  gridanneal status out
  gridanneal status out --due 11:30
  gridanneal status out --day 2030-01-01 --strict
"""
_NOT_PLANNED, _ALERT = 1, 3


def register(commands: Commands) -> None:
    parser = add_command(commands, "status", run, summary="say whether tomorrow is planned", details=_DETAILS)
    parser.add_argument("out", metavar="OUT", type=Path, help="the folder that holds the results")
    add_day(parser, "ask about this day (default: tomorrow)")
    meaning = "the site's time by which tomorrow must be planned; until then, ask about today"
    parser.add_argument("--due", metavar="HH:MM", type=_clock_time, help=meaning)
    parser.add_argument("--strict", action="store_true", help="exit with 3 on any warning")


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.outputs.status import NotPlanned, day_status

    if arguments.day and arguments.due is not None:
        raise InputError([Finding("--day does not go with --due", remedy="Leave one of them out.")])
    status = day_status(arguments.out, arguments.day, arguments.due)
    if isinstance(status, NotPlanned):
        arguments.exit_code = _NOT_PLANNED
        last = f"The last planned day is {status.last_planned}." if status.last_planned else "No planned day was found."
        lines = [f"NOT PLANNED: {status.day or 'tomorrow'}: {status.reason}. {last}"]
    else:
        count = len(status.warnings)
        verdict = f"{status.day} is planned for {status.site}, with {count or 'no'} warning{'s' * (count != 1)}"
        if status.alerts or (arguments.strict and count):
            arguments.exit_code = _ALERT
            verdict = f"ALERT: {verdict}{': ' * bool(status.alerts)}{'; '.join(status.alerts)}."
        else:
            verdict = f"OK: {verdict}."
        lines = [verdict, f"Selected: {status.plan}, at {status.created_at}."]
        lines += [f"Warning: {warning}" for warning in status.warnings]
    # Never wrapped, and in one write: a monitor may read only the first line, and then close the pipe.
    print("".join(f"{' '.join(line.splitlines())}\n" for line in lines), end="")


def _clock_time(text: str) -> time:
    try:
        return datetime.strptime(text, "%H:%M").time()
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time; write it as HH:MM") from None
