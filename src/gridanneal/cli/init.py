"""`gridanneal init`"""

import argparse
import shlex
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from gridanneal.cli.options import Commands, add_command

if TYPE_CHECKING:
    from gridanneal.inputs.scaffold import Question

_DETAILS = """\
Looks at your forecasts and writes DIR/gridanneal.toml, which says how to read
them, with every guess marked. What it cannot tell, such as which of two columns
is the forecast, it asks on a terminal. Elsewhere it writes a TO DO with the
choices, and no day is planned until one is taken.

Unless one of the files is a units table, it also writes DIR/units.csv with
example units to replace. With no FILE, it looks at the tables in DIR. Your
files stay where they are, and none is overwritten.

examples:
  gridanneal init my-site load.csv wind_solar.csv --timezone Europe/Berlin
  gridanneal init my-site
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "init", run, summary="start a site from your own files", details=_DETAILS)
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="the site's folder, which is made if need be")
    add("files", metavar="FILE", type=Path, nargs="*", help="forecasts, actuals or units: CSV, xlsx, JSON, Parquet")
    add("--timezone", metavar="ZONE", help="where a day runs from midnight to midnight, such as Europe/Berlin")


def run(arguments: argparse.Namespace) -> None:
    from gridanneal.inputs.scaffold import start_site

    on_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    started = start_site(arguments.folder, arguments.files, arguments.timezone, _ask if on_terminal else None)
    print(*(f"Wrote {path}" for path in started.written), sep="\n")
    for about, lines in started.notes.items():
        print(f"\n{_wrap(f'About {about}:', '')}")
        print(*(_wrap(f"{line.mark}: {line.note}", "  ") for line in lines), sep="\n")
    site = shlex.quote(str(arguments.folder))
    marks = {line.mark for lines in started.notes.values() for line in lines}
    steps = [
        *(["Settle each TO DO in gridanneal.toml."] if "TO DO" in marks else []),
        *(["Confirm each GUESS in gridanneal.toml."] if "GUESS" in marks else []),
        f"See what is understood:  gridanneal check {site}",
        *(["Replace the example units in units.csv with your own."] if started.has_example_units else []),
        f"Plan a day:  gridanneal solve {site} --day YYYY-MM-DD",
    ]
    print("\nNext:", *(f"  {number}. {step}" for number, step in enumerate(steps, start=1)), sep="\n")


def _ask(about: str, question: "Question") -> list[int] | None:
    print(f"\n{_wrap(f'About {about}: {question.text}', '')}")
    print(*(_wrap(f"{n}. {choice.label}", "  ") for n, choice in enumerate(question.choices, start=1)), sep="\n")
    several = question.combined is not None and len(question.choices) > 1
    ways = " or ".join(["a number", *["several", '"all"'] * several, *['"none"'] * question.is_optional])
    numbers = {str(at + 1): at for at in range(len(question.choices))}
    while True:
        try:
            words = input(f"Type {ways} (Enter to decide later): ").replace(",", " ").lower().split()
        except EOFError:
            print()
            return None
        if not words or (words == ["none"] and question.is_optional):
            return [] if words else None
        words = list(numbers) if words == ["all"] and several else list(dict.fromkeys(words))
        if set(words) <= set(numbers) and (several or len(words) == 1):
            return sorted(numbers[word] for word in words)


def _wrap(text: str, indent: str) -> str:
    from gridanneal.util.toml import printable

    return textwrap.fill(
        printable(text), 80, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )
