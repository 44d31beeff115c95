"""The lines of gridanneal.toml that `init` writes, and how sure it is of each."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from gridanneal.util.toml import assignment, printable

Value: TypeAlias = "str | int | bool | Sequence[str] | Mapping[str, Value]"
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

    def text(self) -> list[str]:
        note = printable(f"{self.mark}: {self.note}" if self.mark else self.note)
        comment = textwrap.wrap(note, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
        if self.key is None:
            return comment
        off = "# " * (self.mark == "TO DO")
        whole = off + assignment([self.key], self.value)
        if len(whole) > _WIDTH and isinstance(self.value, Mapping):  # An inline table cannot be broken.
            return comment + [off + assignment([self.key, key], value) for key, value in self.value.items()]
        return [*comment, whole]


def guess(key: str | None, value: Value, why: str) -> Line:
    return Line(key, value, why, "GUESS")


def to_do(key: str | None, example: Value, what: str) -> Line:
    return Line(key, example, what, "TO DO")


@dataclass
class Entry:
    """One `[[input]]`."""

    table: str
    files: list[str]
    lines: list[Line] = field(default_factory=list)

    def text(self) -> list[str]:
        head = [Line("table", self.table), Line("file", one_or_list(self.files))]
        return ["[[input]]", *(text for line in (*head, *self.lines) for text in line.text())]


def one_or_list(names: Sequence[str]) -> Value:
    return names[0] if len(names) == 1 else list(names)
