"""A file's format options: sheet, encoding, delimiter, decimal mark and header row. Those not set are detected."""

from dataclasses import dataclass

import pandas as pd

from gridanneal.errors import InputError
from gridanneal.inputs.site.findings import refusal

Read = tuple[pd.DataFrame, str | None, list[str]]
"""What each format's reader returns: the cells, the decimal mark and warnings."""


@dataclass(frozen=True)
class Dialect:
    sheet: str | int | None = None
    """A name, or a position from 1."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    """From 1, as a spreadsheet numbers it; 0 if there is none."""
    over_time: bool = True
    """False for tables such as `units`, in which a row that is left out leaves no gap to show it."""


DETECTED = Dialect()
IN_THAT_UNIT = "if the values are in that unit"
"""Marks the warnings about a unit outside the table, which `init` turns into a question."""


def setting(example: str) -> str:
    """The part of a remedy that points to a key of the file's `[[input]]`."""
    return f"{example} in this file's [[input]] in gridanneal.toml"


def empty_file(file: str) -> InputError:
    return refusal("the file is empty", file, "Export it again")
