"""Single lines of TOML, for settings files that mix values with comments and commented-out examples."""

import re
from collections.abc import Mapping, Sequence
from typing import Any


def assignment(keys: Sequence[str], value: Any) -> str:
    """The line `a.b = value` for the keys a and b. A mapping is written as an inline table."""
    import tomlkit  # few runs write TOML

    if isinstance(value, Mapping):
        text = "{ " + ", ".join(assignment([key], item) for key, item in value.items()) + " }"
    else:
        text = tomlkit.item(value).as_string()
    # A file name that is not UTF-8 holds lone surrogates, which TOML cannot represent.
    return re.sub("[\ud800-\udfff]", "?", f"{tomlkit.key(keys).as_string()} = {text}")


def printable(text: str) -> str:
    """The text with spaces for control characters, so that it is safe in a comment and on a terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
