"""Parses TOML that went through a word processor, a mail or a web page on its way into the file."""

import re
import tomllib
import unicodedata
from typing import Any

_DOUBLE, _SINGLE = "\u201c\u201d\u201e\u201f\u00ab\u00bb", "\u2018\u2019\u201a\u201b"
_PIECE = re.compile(
    r'(?P<kept>"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"?|\'[^\'\n]*\'?|#[^\n\u2028\u2029]*)'
    rf'|[{_DOUBLE}](?P<double>[^{_DOUBLE}"\n]*)[{_DOUBLE}"]'
    rf"|[{_SINGLE}](?P<single>[^{_SINGLE}'\n]*)[{_SINGLE}']"
    r"|[^\x00-\x7f]",
    re.DOTALL,
)
_BY_CATEGORY = {"Zs": " ", "Cf": "", "Zl": "\n", "Zp": "\n", "Pd": "-"}
"""Spaces, invisible characters, line ends and dashes."""


def parse_pasted(text: str) -> dict[str, Any]:
    """Reads any line ends, and typographic characters outside strings as plain ones. Raises TOMLDecodeError."""
    text = _PIECE.sub(_plain, re.sub(r"\r\n?", "\n", text))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip("\n").split("\n")
        number = min(int(found[1]), len(lines)) if (found := re.search(r"at line (\d+)", str(error))) else len(lines)
        odd = dict.fromkeys(char for char in lines[number - 1] if not (char.isascii() or char.isalpha()))
        if names := [unicodedata.name(char, f"U+{ord(char):04X}").lower() for char in odd][:3]:
            error.args = (f"{error}; line {number} has the character {' and '.join(names)}",)
        raise


def _plain(piece: re.Match[str]) -> str:
    if piece["kept"]:
        return piece[0]
    for kind, quote in (("double", '"'), ("single", "'")):
        if piece[kind] is not None:
            return quote + piece[kind] + quote
    return "-" if piece[0] == "\N{MINUS SIGN}" else _BY_CATEGORY.get(unicodedata.category(piece[0]), piece[0])
