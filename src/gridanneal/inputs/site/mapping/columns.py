"""Finds a file's columns: by the names that a mapping gives, or by what they hold."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Literal

import pandas as pd
from pandas.api import types

from gridanneal.config.settings import nearest
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.findings import show
from gridanneal.inputs.site.formats.cells import as_text, is_missing
from gridanneal.inputs.site.vocabulary import key

Content = Literal["datetime", "date", "clock", "number", "text", "empty"]
_SAMPLE = 200
_MOST_LISTED = 40
DATE = (
    r"(?i)(\w{2,9},? )?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d{8}[T ]\d"
    r"|\d\d?\.?[ -]?[a-zäéû]{3,9}\.?[ -]?\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4})"
)


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_]+", "", name).casefold()


def matches(pattern: str, name: str) -> bool:
    """Whether the name fits the pattern. Case, spaces and underscores do not count, and `*` stands for any text."""
    return fnmatchcase(_squeezed(name), re.sub(r"[?\[]", r"[\g<0>]", _squeezed(pattern)))  # ? and [ are literal.


def quoted(names: Iterable[str]) -> str:
    texts = [f'"{name[:120]}"' for name in names]
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


@dataclass(eq=False)
class Columns:
    """A file's columns, and which have a role so far. They are passed around as positions, since headers may repeat."""

    file: str
    cells: pd.DataFrame
    taken: set[int] = field(default_factory=set)
    """Those that have been given a meaning."""
    _contents: dict[int, Content] = field(default_factory=dict)

    @cached_property
    def headers(self) -> list[str]:
        return [str(header).strip() for header in self.cells.columns]

    @cached_property
    def keys(self) -> list[str]:
        return [key(header) for header in self.headers]

    def __getitem__(self, position: int) -> pd.Series:
        return self.cells.iloc[:, position]

    def names(self, positions: Iterable[int]) -> list[str]:
        return [self.headers[position] for position in positions]

    def free(self) -> list[int]:
        return [position for position in range(len(self.headers)) if position not in self.taken]

    def called(self, keys: Collection[str]) -> list[int]:
        return [position for position in self.free() if self.keys[position] in keys]

    def take(self, position: int) -> int:
        self.taken.add(position)
        return position

    def matching(self, pattern: str) -> list[int]:
        """The columns that fit a pattern. An exact header wins, and a wildcard skips the columns that are taken."""
        exact = [position for position, header in enumerate(self.headers) if header == pattern]
        among = self.free() if "*" in pattern else range(len(self.headers))
        return exact or [position for position in among if matches(pattern, self.headers[position])]

    def all(self, pattern: str, setting: str) -> list[int]:
        if found := self.matching(pattern):
            return found
        guess = nearest(pattern, self.headers)
        hint = f'Did you mean "{guess}"? ' if guess else ""
        raise self.refusal(f'{setting} names the column "{pattern}", which is not there', hint + self.listing())

    def one(self, pattern: str, setting: str) -> int:
        found = self.all(pattern, setting)
        if len(found) > 1:
            message = f'{setting} needs one column, but "{pattern}" matches {quoted(self.names(found))}'
            raise self.refusal(message, "Name just one or, to add up values, put the pattern in a list")
        return found[0]

    def listing(self) -> str:
        return f"The columns are {quoted(self.headers)}"

    def refusal(self, message: str, remedy: str, column: str | None = None) -> InputError:
        return InputError([Finding(message, self.file, column=column and show(column), remedy=remedy)])

    def varies(self, position: int) -> bool:
        return as_text(self[position]).nunique() > 1

    def content(self, position: int) -> Content:
        if position not in self._contents:
            self._contents[position] = _content(self[position])
        return self._contents[position]


def _content(cells: pd.Series) -> Content:
    """What most cells look like. A number need only begin as one, so that a bad cell is refused, not passed over."""
    if types.is_float_dtype(cells) or types.is_integer_dtype(cells):
        return "number" if cells.notna().any() else "empty"
    if types.is_timedelta64_dtype(cells):
        return "clock"
    text = _sample(cells)
    if text.empty:
        return "empty"
    if is_missing(text).all():
        return "number"
    text = text[text.str.contains("[0-9]|[A-Za-z]{4}")] if text.str.contains("[0-9]").any() else text
    if text.str.match(DATE).mean() >= 0.5:
        clocks = text.str.replace(r"[T ]00:00(:00)?(\.0+)?(Z|[+-]\d\d:\d\d)?$", "", regex=True)
        timed = clocks.str.contains(r"\d:\d\d|[T ]\d\d") & ~clocks.str.fullmatch(DATE)
        return "datetime" if timed.any() else "date"
    if text.str.match(r"\d\d?:\d\d").mean() >= 0.5:
        return "clock"
    return "number" if text.str.match("[-+\N{MINUS SIGN}(]?[.,]?[0-9]").mean() >= 0.5 else "text"


def _sample(cells: pd.Series) -> pd.Series:
    try:
        distinct = cells.drop_duplicates()
    except TypeError:  # Cells such as lists.
        distinct = cells
    return as_text(distinct.head(_SAMPLE)).dropna()
