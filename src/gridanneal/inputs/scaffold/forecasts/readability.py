"""Questions about how a file's numbers are written: their decimal mark, and a unit that is not plain."""

import re

import pandas as pd

from gridanneal.config.input_spec import UNITS
from gridanneal.inputs.scaffold.forecasts.profiles import Profiles
from gridanneal.inputs.scaffold.lines import Line
from gridanneal.inputs.scaffold.questions import Choice, Question
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.formats.numbers import EITHER_WAY
from gridanneal.inputs.site.vocabulary import has_multiple_of_unit

_SAMPLED_ROWS = 2000
_SOME_POWER = re.compile(r"(?<![a-z])[kKMG][Ww]h?(?![a-z])|(?i:watts?)")


def ambiguous_number(cells: pd.DataFrame) -> str | None:
    """A cell such as 1.200, for a file that does not show its decimal mark."""
    texts = (as_text(column).dropna() for _, column in cells.head(_SAMPLED_ROWS).items())
    return next((cell for text in texts for cell in text[text.str.fullmatch(EITHER_WAY)]), None)


def decimal_question(cell: str) -> Question:
    whole, fraction = re.split("[.,]", cell)
    mark, other = (".", ",") if "." in cell else (",", ".")
    readings = {other: f"{whole}{fraction}", mark: f"about {float(f'{whole}.{fraction}'):.2g}"}
    choices = [Choice(f"It is {reading}", [Line("decimal", decimal)]) for decimal, reading in readings.items()]
    return Question("decimal", f"the file does not show its decimal mark. How much is {cell}?", choices)


def unit_question(profiles: Profiles, headers: list[str], remark: str | None) -> Question | None:
    """Asks where a header, or a `remark` outside the table, speaks of a unit that was not understood."""
    unstated = {profile.header for profile in profiles.all if not profile.meaning.unit}.intersection(headers)
    odd = [h for h in headers if has_multiple_of_unit(h) or (h in unstated and _SOME_POWER.search(h))]
    if not odd and not (remark and unstated):
        return None
    why = f"the unit in {odd[0]} is not understood" if odd else f"{remark}, though it mentions a unit"
    text = f"{why}. What are the values in? For a multiple, also add a line such as scale = {{ mw = 10 }}"
    return Question("unit", text, [Choice(unit, [Line("unit", unit)]) for unit in UNITS.values()])
