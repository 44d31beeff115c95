"""What `init` cannot know: asked on a terminal, and otherwise written as a TO DO that stops planning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from gridanneal.inputs.scaffold.lines import Line

_MOST_WRITTEN = 40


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
    combined: Callable[[Sequence[int]], Sequence[Line]] | None = field(default=None, compare=False)
    """The lines for several choices at once, by their positions. None if only one can be taken."""
    is_optional: bool = False
    """Whether none may be taken, which leaves the whole `[[input]]` out."""

    def lines_for(self, taken: Sequence[int]) -> Sequence[Line]:
        return self.combined(taken) if self.combined and len(taken) > 1 else self.choices[taken[0]].lines

    @property
    def written_choices(self) -> list[Choice]:
        """Those for the settings file, where all of them at once is a choice of its own."""
        if not self.combined or len(self.choices) < 2:
            return list(self.choices)
        count = len(self.choices)
        every = Choice(f"All {count} together" + ", or shorten the list" * (count > 2), self.combined(range(count)))
        return [*self.choices[:_MOST_WRITTEN], every]


Ask: TypeAlias = Callable[[str, Question], Sequence[int] | None]
"""Takes the files that it is about. Returns the positions of the choices taken, or None to leave the question open."""
