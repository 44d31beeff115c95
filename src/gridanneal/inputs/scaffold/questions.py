"""What `init` cannot know: asked on a terminal, and otherwise written as a TO DO that stops planning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from gridanneal.inputs.scaffold.entry import Line


@dataclass(frozen=True)
class Choice:
    label: str
    """With the figure that helps to choose, such as a column's daily energy."""
    lines: Sequence[Line]


@dataclass(frozen=True)
class Question:
    key: str
    """The key of the `[[input]]` that every choice sets."""
    text: str
    choices: Sequence[Choice]
    combined: Callable[[Sequence[int]], Sequence[Line]] | None = None
    """The lines for several choices at once, by their positions. None if only one can be taken."""


Ask: TypeAlias = Callable[[Question], Sequence[int] | None]
"""Returns the positions of the choices taken, or None to leave the question open."""
