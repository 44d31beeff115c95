"""Parses numbers with any grouping, decimal mark or unit, and detects which decimal mark a file uses."""

import re
from collections.abc import Iterable

import pandas as pd

MISSING_MARKS = frozenset(
    {"n/e", "n/a", "n.a.", "n.a", "na", "<na>", "nan", "null", "none", "-", "--", "---", "\u2013", "\u2014", "\u2212"}
    | {"#n/a", "#nv", "#n/d", "n/d", "n.v.", "k.a.", "\\n"}
)
"""In lower case. They stand for an empty cell everywhere but among names."""
CURRENCY = r"us\$|[€$£¥₹]|eur|usd|gbp|chf|aud|cad|nzd|sek|nok|dkk|pln|czk|jpy|cny|inr|brl|zar"
PLAIN = r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)"
EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
"""1.200 and 1,200: a number under both marks, but not the same one."""

_ASCII_FORMS = {
    **{0xFF01 + offset: chr(0x21 + offset) for offset in range(94)},  # Full-width forms.
    **dict.fromkeys(map(ord, "\u2212\u2013\u2011"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u2007\u3000"), " "),
    **dict.fromkeys(map(ord, "\u2019\u02bc"), "'"),
    ord("\u221e"): "inf",
}
_AROUND = rf"(?:{CURRENCY}|%|[kmg]wh?|/|h| )"
_NAME_COLUMNS = re.compile(
    r"unit|series|member|fuel|name|id|version|time|date|day|block|plant|generator|notes?|comments?"
)
_SAMPLED = 50
SHARE = r"p\.?u\.?|share|fraction|0 ?(-|to|\.\.) ?1"
_HOURS = "hours?|hrs?|h"
_PER = " ?(/|per) ?"
_SHARES = ("outage_rate", "probability", "quantile", "round_trip_efficiency", "efficiency", "loss_per_h")
_MONEY_PER = {
    "cost_per_mwh": "mwh",
    "price": "mwh",
    "cost_per_h": _HOURS,
    "no_load_cost": _HOURS,
    "start_cost": "start",
    "cost": "start",
}
_BY_ENDING = {"_mw_per_h": f"mw{_PER}({_HOURS})", "_mwh": "mwh", "_mw": "mw", "_h": _HOURS}


def _spelling(decimal: str) -> str:
    mark, other = re.escape(decimal), re.escape("," if decimal == "." else ".")
    grouped = [rf"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+" for group in (other, " ", "'")]
    lakhs = rf"[1-9][0-9]?({other}[0-9]{{2}})+{other}[0-9]{{3}}" if decimal == "." else grouped[0]
    ungrouped = rf"([0-9]+{mark}?[0-9]*|{mark}[0-9]+)(e[+-]?[0-9]+)?"
    return rf"[+-]?({ungrouped}|({'|'.join(grouped)}|{lakhs})({mark}[0-9]*)?|inf|infinity)"


SPELLINGS = {decimal: _spelling(decimal) for decimal in ".,"}
_NUMBER_LIKE = re.compile(rf"[+-]?{_AROUND}*({SPELLINGS['.']}|{SPELLINGS[',']}){_AROUND}*")


def in_ascii(text: pd.Series) -> pd.Series:
    """The text in lower case, with ASCII digits, signs and spaces."""
    odd = text.notna() & ~text.str.isascii()
    if odd.any():
        text = text.mask(odd, text[odd].str.translate(_ASCII_FORMS))
    return text.str.lower()


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark, with or without a unit."""
    return bool(_NUMBER_LIKE.fullmatch(cell.translate(_ASCII_FORMS).lower()))


def _parse_numbers(text: pd.Series, decimal: str) -> pd.Series:
    """Null where the text is no number under this mark."""
    valid = text.where(text.str.fullmatch(SPELLINGS[decimal]))
    digits = valid.str.replace(r"[ ',]" if decimal == "." else r"[ '.]", "", regex=True)
    return to_floats(digits.str.replace(",", "."))


def to_floats(text: pd.Series) -> pd.Series:
    return pd.Series(text.astype("float64[pyarrow]").to_numpy(float, na_value=float("nan")), text.index)


def detect_decimal(columns: Iterable[tuple[str, pd.Series]], *, points_usual: bool) -> str | None:
    """The mark that the columns of numbers prove, or None if they prove neither or both.

    With `points_usual`, as in a comma-separated file, 1.200 needs no proof unless some number has a comma.
    """
    numbers = [
        _evidence(cells, may_be_names=position == 0)
        for position, (header, cells) in enumerate(columns)
        if not _NAME_COLUMNS.fullmatch(header.strip().lower())
    ]
    cells = pd.concat([pd.Series(dtype="str"), *numbers], ignore_index=True)
    if cells.empty or (points_usual and not cells.str.contains(r",|\.[0-9]{3}\.").any()):
        return "."
    bare = in_ascii(cells).str.replace(rf"^[+-]?{_AROUND}+|{_AROUND}+$", "", regex=True)
    conclusive = bare[~bare.str.fullmatch(EITHER_WAY)]
    proven = [decimal for decimal, spelling in SPELLINGS.items() if conclusive.str.fullmatch(spelling).any()]
    return proven[0] if len(proven) == 1 else None


def _evidence(cells: pd.Series, *, may_be_names: bool) -> pd.Series:
    """The cells with a mark in a number. A unit called 1.1, or a clock time such as 07.30, proves nothing."""
    marked = cells[cells.str.contains("[.,][0-9]")]
    if marked.empty:
        return marked
    filled = cells[cells != ""]
    sample = [cell for cell in filled.iloc[:: len(filled) // _SAMPLED + 1] if cell.lower() not in MISSING_MARKS]
    clock_times = any(re.fullmatch(r"0[0-9]\.[0-9]{2}", cell) for cell in sample)
    if clock_times or 2 * sum(map(is_number, sample)) < len(sample):
        return marked[marked.str.fullmatch(EITHER_WAY)]
    return marked[~marked.str.fullmatch(r"[0-9]+\.[0-9]{1,2}")] if may_be_names else marked


def measure_of(column: str) -> str | None:
    """A pattern for the lower-case spellings of the column's unit, or None if it has none."""
    if column in _SHARES:
        return SHARE
    if column in _MONEY_PER:
        return f"({CURRENCY})({_PER}({_MONEY_PER[column]}))?"
    return next((measure for ending, measure in _BY_ENDING.items() if f"_{column}".endswith(ending)), None)


def parse_with_units(text: pd.Series, decimal: str | None, column: str) -> pd.Series:
    """Floats from the result of `in_ascii`. The unit of `column` may stand beside a number."""
    measure = measure_of(column)
    percent = text.str.endswith("%") & (measure == SHARE)
    if measure == SHARE:
        text = text.str.replace(" ?%$", "", regex=True)
    elif measure and CURRENCY not in measure:
        text = text.str.replace(f" ?({measure})$", "", regex=True)
    elif measure and len(_currencies(text)) == 1:
        text = text.str.replace(f" ?({measure})$|({CURRENCY}) ?", "", regex=True)
    if decimal:
        values = _parse_numbers(text, decimal)
    else:
        text = text.mask(text.str.fullmatch(EITHER_WAY))
        values = _parse_numbers(text, ".").fillna(_parse_numbers(text, ","))
    return values.mask(percent, (values / 100).round(15))


def _currencies(text: pd.Series) -> set[str]:
    signs = {"eur": "€", "usd": "$", "us$": "$", "gbp": "£"}
    return {signs.get(found, found) for cell in text.unique() for found in re.findall(CURRENCY, cell)}
