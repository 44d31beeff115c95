"""The lines of gridanneal.toml that `init` writes, and how sure it is of each."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from gridanneal.util.toml import assignment, printable

Value: TypeAlias = "str | int | float | bool | Sequence[str] | Mapping[str, Value]"
Certainty: TypeAlias = Literal["", "GUESS", "TO DO"]

_WIDTH = 100


@dataclass(frozen=True)
class Line:
    key: str | None
    """None for a comment alone."""
    value: Value = ""
    note: str = ""
    mark: Certainty = ""
    """A line that is left to the user is written as a comment."""

    def text(self, dotted: Collection[str] = ()) -> list[str]:
        """A table in `dotted` gets a line for each of its keys, so that other lines can add to it."""
        note = printable(f"{self.mark}: {self.note}" if self.mark else self.note)
        comment = textwrap.wrap(note, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
        return comment + ["# " * (self.mark == "TO DO") + text for text in self.assignments(dotted)]

    def assignments(self, dotted: Collection[str] = (), width: float = _WIDTH) -> list[str]:
        if self.key is None:
            return []
        whole = assignment(self.key.split(".", 1), self.value)
        if isinstance(self.value, Mapping) and (len(whole) > width or self.key in dotted):  # It cannot be broken.
            return [assignment([*self.key.split(".", 1), key], value) for key, value in self.value.items()]
        return [whole]


def guess(key: str | None, value: Value, why: str) -> Line:
    return Line(key, value, why, "GUESS")


def to_do(key: str | None, example: Value, what: str) -> Line:
    return Line(key, example, what, "TO DO")


def one_or_list(names: Sequence[str]) -> Value:
    return names[0] if len(names) == 1 else list(names)
