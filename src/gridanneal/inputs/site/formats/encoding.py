"""Detects the encoding of a text file, and converts it to UTF-8."""

import codecs
import re

from gridanneal.inputs.site.findings import refusal, show
from gridanneal.inputs.site.formats.dialect import setting

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Begins like the next one.
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WIDE_BY_ZEROS: dict[tuple[int, ...], str] = {
    (0, 1, 0, 1): "utf-16-le",
    (1, 0, 1, 0): "utf-16-be",
    (0, 1, 1, 1): "utf-32-le",
    (1, 1, 1, 0): "utf-32-be",
}
_STRAY = "[\udc80-\udcff]"
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_ENCODING_REMEDY = "Save it as UTF-8, or name its code page, as with " + setting('encoding = "cp1251"')


def in_utf8(content: bytes, file: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text without a byte-order mark, and warnings. A mark outranks `encoding`. Raises InputError."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _WIDE_BY_ZEROS.get(tuple(int(byte == 0) for byte in content[:4]))
    if encoding:
        content = _recoded(content, file, encoding)
    if b"\0" in content:
        row = content.count(b"\n", 0, content.index(b"\0")) + 1
        remedy = "Check that it is a whole CSV file, or export it again"
        raise refusal("is not text: it has NUL bytes", file, remedy, row)
    if encoding or content.isascii():
        return content.removeprefix(codecs.BOM_UTF8), []
    try:
        content.decode()
    except UnicodeDecodeError:
        return _as_western(content.decode(errors="surrogateescape"), file)
    return content, []


def _recoded(content: bytes, file: str, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except LookupError:
        raise refusal(f"there is no encoding called {show(encoding)}", file, _ENCODING_REMEDY) from None
    except UnicodeDecodeError as error:
        row = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise refusal(f"is not {encoding.upper()} text", file, _ENCODING_REMEDY, row) from None


def _as_western(text: str, file: str) -> tuple[bytes, list[str]]:
    """Reads the bytes that are not UTF-8 as Windows-1252. Long runs of them mean another script, and are refused."""
    read = re.sub(_STRAY, lambda stray: _WESTERN[ord(stray[0])], text)
    letter = None
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        western = read[run.start() : run.end()]
        if western == run[0]:
            continue
        if len(western.replace("\u00a0", "")) > 2 or "\ufffd" in western:
            row = text.count("\n", 0, run.start()) + 1
            raise refusal("is not UTF-8 text, and does not say what its encoding is", file, _ENCODING_REMEDY, row)
        if letter is None and any(map(str.isalpha, western)):
            letter = run.start()
    if letter is None:
        return read.encode(), []
    before, after = re.split(r'[,;|"\t\r\n]', read[max(letter - 20, 0) : letter]), read[letter : letter + 20]
    word = before[-1] + re.split(r'[,;|"\t\r\n]', after)[0]
    remedy = setting("set encoding")
    warning = f"{file}: is not UTF-8, and is read as Windows-1252, as in '{word}'; if that is wrong, {remedy}"
    return read.encode(), [warning]
