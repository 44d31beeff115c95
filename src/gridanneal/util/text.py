"""Keeps a message short however many things it is about."""

from collections.abc import Sequence

_MOST_NAMED = 4


def name_some(names: Sequence[str]) -> str:
    named = ", ".join(names[:_MOST_NAMED])
    return named if len(names) <= _MOST_NAMED else f"{named} and {len(names) - _MOST_NAMED} more"
