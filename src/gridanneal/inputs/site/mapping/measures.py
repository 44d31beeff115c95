"""Reads the unit that a header states, such as MW/min, ct/kWh or k€, for a column whose own unit is known."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import NamedTuple

import pandas as pd

from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.formats.numbers import CURRENCY

_MONEY = f"{CURRENCY}|idr|krw|mxn|huf|euros?|dollars?|money"
_MMBTU = Fraction("1.05505585262") / Fraction("3.6")
_PREFIXES = {"(k|kilo)": Fraction(1, 1000), "(m|mega)": Fraction(1), "(g|giga)": Fraction(1000)}
_ATOMS: list[tuple[str, str, Fraction | int]] = [  # Spellings, kind, and size in MW, MWh, hours or whole money.
    *((f"{prefix}w(atts?)?(el?|th|p|ac)?", "power", size) for prefix, size in _PREFIXES.items()),
    *((f"{prefix}whr?(el?)?", "energy", size) for prefix, size in _PREFIXES.items()),
    *((f"{prefix}wh(th?|fuel)", "heat", size) for prefix, size in _PREFIXES.items()),
    ("w|watts?", "power", Fraction(1, 10**6)),
    ("wh", "energy", Fraction(1, 10**6)),
    ("mmbtus?|dth", "heat", _MMBTU),
    ("therms?", "heat", _MMBTU / 10),
    ("kbtu", "heat", _MMBTU / 1000),
    ("btus?", "heat", _MMBTU / 10**6),
    ("mbtus?", "heat", 0),  # A thousand Btu to some, a million to others.
    *((name, "heat", Fraction(10, 36) * Fraction(1000) ** n) for n, name in enumerate(("kj", "mj", "gj", "tj"), -2)),
    ("kcal", "heat", Fraction("1.163e-6")),
    ("s|secs?|seconds?|sekunden?", "time", Fraction(1, 3600)),
    ("mins?|minut(e[ns]?|os?)", "time", Fraction(1, 60)),
    ("h|hrs?|hours?|std|stunden?|heures?|horas?|uur|uren", "time", 1),
    ("d|days?|tage?n?|jours?|dias?|dagen", "days", 24),
    ("weeks?|wochen?", "days", 168),
    (_MONEY, "money", 1),
    ("%|pct|percent|percentage|prozent", "share", Fraction(1, 100)),
    ("pu|share|fraction|frac", "share", 1),
    ("k|1000|000|thousands?|tsd|tausend", "times", 1000),
    ("mio|mln|millions?", "times", 10**6),
    ("c|p|ct|¢|(euro)?cents?|pence|ore|paise", "times", Fraction(1, 100)),
    ("lakhs?", "times", 10**5),
    ("mills?", "times", Fraction(1, 1000)),
    ("t|ton(ne)?s?", "mass", 1),
    ("kg", "mass", Fraction(1, 1000)),
    ("g", "mass", Fraction(1, 10**6)),
    ("lbs?", "mass", Fraction("0.00045359237")),
    ("[kmg]var?h?|kv|a|y|yrs?|years?|jahr|mo|months?|l|lit(re|er)s?|gal|bbl|mcf|n?m", "other", 1),
    ("steps?|periods?|intervals?", "other", 1),
]
_SPELT_OUT = {
    r"(?<![a-z])(p\.u\b\.?|0 ?(-|to|\.\.) ?1(?![0-9]))": " pu ",
    r"(?<![a-z])per[ _-]cent(?![a-z])": "%",
    r"(?<![a-z])(per|pro|par|por|je)(?![a-z])|(?<=w)per|per(?=[km]w)": "/",
    r"/ ?[(\[]": "/",
    r"(?<![a-z])([kmg]) (?=wh?(?![a-z]))": r"\1",  # Split as camel case.
    r"(?<![a-z])(t|k?g|lbs?|tonnes?)[ _]?co2(eq?)?(?![a-z])": r"\1",
    r"million[ _]btu": "mmbtu",
    r"(?<=wh)[ _,-]+(?=(th|fuel)(?![a-z]))": "",
    r"(?<![a-z])v?o[ &_/+]+m(?![a-z])": "om",
    rf"(?<![a-z])[kt](?={_MONEY})": "tsd ",
    rf"(?<![a-z])mm?(?={_MONEY})|(?<=[€$£])mm?(?![a-z])": " mio ",
    r"(?<![a-z])(min|h)[-\u2212]1": r"/\1",
    r"(?<![0-9])1[,.' ]000|10\^3": "1000",
    r"(?<![0-9])000s": "000",
}
_BESIDE_A_UNIT = r"^in |(?<=%) of (capacity|p?max( mw)?)|/ start(up)?|(?<=/) [0-9]+(?= (min|h|s))"
_NUMBER_AND_UNIT = r"^([-+]?[0-9.,' ]*[0-9])\s*([A-Za-z%/€$£¥₹¢][^*+=]*)$"
_OTHER_MEANINGS = re.compile(r"[a-z]|mins?|day|tag|second|std|ct|mo|ore|mills?|1000|share|frac|fraction")


@dataclass(frozen=True)
class Measure:
    kind: str
    """What is measured, and per what: "money/energy"."""
    factor: Fraction
    """To MW, MWh, hours, whole money and shares of 1. It is 0 where the spelling leaves that open."""


class _Atom(NamedTuple):
    kind: str
    size: Fraction


def tokens(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[0-9]+|[/%€$£¥₹¢]", _spelt(text))


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing else."""
    plain = re.sub(_BESIDE_A_UNIT, "", " ".join(tokens(text)))
    words = [word for word in plain.split() if word != "/"]
    is_money = any(re.fullmatch(_MONEY, word) for word in words)  # Only there is 1000 a multiplier.
    return bool(words) and all(_atom(word) and (is_money or not word.isdecimal()) for word in words)


def split_unit(cells: pd.Series) -> tuple[pd.Series, str]:
    """The cells without the one unit that stands beside their numbers, and that unit; else as they are."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells, ""
    parts = as_text(cells).str.extract(_NUMBER_AND_UNIT)
    units = parts[1].dropna().unique()
    if len(units) != 1 or not is_unit(units[0]):
        return cells, ""
    return parts[0].fillna(as_text(cells)), units[0]


def measure_in(header: str, own: str) -> Measure | None:
    """The unit in the header, if any. `own` is the kind of the column, which tells Min for minimum from minutes.

    What stands in brackets outranks the rest, part by part: `Cost per kWh (ct)` is in cents per kWh.
    """
    text, own_top = _spelt(header), own.partition("/")[0]
    bracket = r"[\[(]([^\[\]()]*)[\])]?"
    parts: dict[str, list[_Atom]] = {}
    for number, scope in enumerate([re.sub(bracket, " ", text), *re.findall(bracket, text)]):
        parts |= _parts(tokens(scope), own, bracketed=number > 0)
    if not parts:
        return None
    tops, per = parts.get("top", [_Atom(own_top, Fraction(1))]), parts.get("per", [])
    top = next((atom for atom in tops if atom.kind == "share"), tops[-1])  # As in "% of max MW".
    factor = top.size * prod(atom.size for atom in set(parts.get("times", [])))
    kind = "/".join([top.kind, *sorted(atom.kind for atom in per)])
    return Measure(kind, factor / prod(atom.size for atom in per) if all(atom.size for atom in per) else Fraction(0))


def _parts(words: list[str], own: str, *, bracketed: bool) -> dict[str, list[_Atom]]:
    """Sorts the words that are units into numerators (top), divisors (per) and multipliers (times)."""
    parts: dict[str, list[_Atom]] = {}
    own_top, _, own_per = own.partition("/")
    last_unit = -2
    for at, word in enumerate(words):
        (second_before, before), after = ["", "", *words][at : at + 2], [*words, ""][at + 1]
        count = int(before) if re.fullmatch("[1-9][0-9]{0,2}|1000", before) else 0
        divides = before == "/" or (count > 0 and second_before == "/")
        if not (atom := _atom(word)) or (divides and word.isdecimal()):
            continue
        if atom.kind == "times":
            if _multiplies(word, before, after, own, bracketed=bracketed):
                parts.setdefault("times", []).append(atom)
            continue
        kind = "time" if atom.kind == "days" else atom.kind
        follows, ends, is_wanted = at == last_unit + 1, after in ("", "/"), kind in (own_top, own_per)
        if divides:
            counts = is_wanted or "top" in parts or not _OTHER_MEANINGS.fullmatch(word)
        elif len(word) == 1 and word.isalpha() and word != "h":
            counts = ends and kind == own_top and (kind == "mass" or (bracketed and at < 2))
        elif kind == "share" and _OTHER_MEANINGS.fullmatch(word):
            counts = ends or after == "of"
        elif word != "h" and _OTHER_MEANINGS.fullmatch(word):
            counts = (is_wanted and (ends or count > 0)) or (follows and atom.kind == "days")
        elif kind in ("time", "mass", "other"):
            counts = not after or follows or "va" in word or (is_wanted and (ends or len(word) > 2))
        else:
            counts = True
        # A slash is often lost, as in cost_eur_mwh, or only parts a name from its unit, as in Capacity / MW.
        is_per = divides or follows or (kind == own_per and after != "/" and (kind == "time" or not count))
        is_top = not is_per or kind in ("money", "share") or (kind == own_top and "top" not in parts)
        # After a number, another kind of unit only says which value is meant: "at 100% load", "after 8 h".
        if counts and not (count and is_top and kind not in (own_top, "money") and after != "/"):
            last_unit = at
            sized = atom if is_top else atom._replace(size=atom.size * (count or 1))
            parts.setdefault("top" if is_top else "per", []).append(sized)
    return parts


def _multiplies(word: str, before: str, after: str, own: str, *, bracketed: bool) -> bool:
    if not _OTHER_MEANINGS.fullmatch(word) or (word == "1000" and bracketed):
        return True
    if own == "money/energy" and (after in ("/", "kwh") or (word == "ct" and bracketed and not after)):
        return True
    return word not in ("c", "p") and any(re.fullmatch(_MONEY, one) for one in (before, after))  # C$ is Canadian.


@lru_cache(maxsize=4096)
def _atom(word: str) -> _Atom | None:
    return next((_Atom(kind, Fraction(size)) for names, kind, size in _ATOMS if re.fullmatch(names, word)), None)


@lru_cache(maxsize=4096)
def _spelt(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=kW|kJ|[A-Z])(?<![kmg](?=W|J|V|Btu|BTU))", " ", text)
    text = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)).lower()
    for pattern, plain in _SPELT_OUT.items():
        text = re.sub(pattern, plain, text)
    return text
