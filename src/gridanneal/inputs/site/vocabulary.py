"""What the words in a column's or a series' name usually mean."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_UNIT = r"(?:[kmg]wh[/_]h|[kmg]wh?|twh)"
_UNIT_PLACES = (
    re.compile(rf"[\[(]\s*(?:in\s+)?({_UNIT}|wh?)\s*[\])]", re.IGNORECASE),
    re.compile(rf"(?:^|(?:[\s_]in)?[\s_,-]+|\s/\s*)({_UNIT})$", re.IGNORECASE),
    # Within a name, KW may well be a Kraftwerk.
    re.compile(r"(?<![^\s_])(kW|kw|(?i:[mg]w|[kmg]wh))(?![^\s_])"),
)
_AMONG_WORDS = re.compile(
    # Between any punctuation, or glued to a name; but not a plant's size, a price's divisor or a daily sum.
    r"(?:(?<![^\W_])(?<![0-9] )(?<![€$£A-Z]/)|(?<=[a-z]{2})(?=kW|[KMG]W))"
    r"(kW|kw|KW(?![ _-]*[^\W_])|(?i:[kmg]wh/h|[mg]w|[kmg]wh))(?:el?)?(?![^\W_]| ?/ ?(?i:[ady]|day|yr|year)\b)"
)
_SHORTENED = {
    r"(k|m|g)(?:ilo|ega|iga)watt[ -]?(?:hours?|stunden?)": r"\1Wh",
    r"kilowatts?": "kW",
    r"(m|g)(?:ega|iga)watts?": r"\1W",
    r"([kmg]w)(?:[.·*]h\b|[ -]h(?=[\])]))": r"\1h",
    r"([kmg]wh) ?(?:/|per) ?h(?:our|r)?\b": r"\1/h",
}
_POWERS_OF_TEN = {"w": -6, "k": -3, "m": 0, "g": 3, "t": 6}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _set(
    "time timestamp datetime date datum mtu zeit zeitstempel zeitpunkt ds dt ts index utc start from von datumvon "
    "starttime startdate timestart datefrom intervalstart periodstart forecasttime validtime targettime validfrom "
    "deliverytime deliverystart deliverydate localtime hourending hourbeginning settlementdate dateheure fecha day"
)
CLOCK = _set(
    "time hour hr he hourending hourbeginning hourend hourofday period settlementperiod tradingperiod interval "
    "deliveryhour uhrzeit stunde anfang start starttime von from zeit heure heures hora uur ptu isp"
)
END = _set("end to bis until ende ending fin")
_BOOKKEEPING = CLOCK | _set(
    "index level0 unnamed0 id row nr no year month week day weekday dayofweek dayofyear minute jahr monat tag quarter "
    "dst dstflag holiday isholiday weekend version resolution step horizon leadtime utcoffset offset"
)
ISSUED = _set(
    "issuedat issued issuetime issuedate issuedatetime issue publishtime publishedat published publicationtime "
    "referencetime inittime runtime asof"
)
SERIES = _set(
    "series seriesname seriesid name variable zone zonename region area areaname country type technology tech fuel "
    "fueltype productiontype psrtype carrier site plant park asset location node bus uniqueid reihe"
)
FORMS = {
    "probability": _set("probability prob"),
    "quantile": _set("quantile quantil q percentile"),
    "member": _set("member ensemble ensemblemember scenario realization realisation"),
}
UNIT_COLUMN = _set("unit units uom einheit")
VALUE = _set("value values val wert power leistung quantity y") | {""}
"""Names that tell nothing about the series. A unit alone leaves an empty name."""
VALUE_BY_TABLE = {
    "demand": _set("forecast prognose load demand consumption loadforecast demandforecast"),
    "renewables": _set("forecast prognose generation production output"),
    "actuals": _set("actual actuals measured observed"),
    "reserves": _set("reserve reserves"),
}

TOTAL = re.compile(r"\b(tota\w*|sum|summe|suma|som|somme|(ins)?gesamt\w*|system|all|overall|aggregated?|combined)\b")
_VARIANT = re.compile(
    r"\b(actuals?|measured|observed|metered|reali[sz]ed|realisiert\w*|ist|forecast|fcst|prognose|predicted|residual"
    r"|net|day ?ahead|week ?ahead|intra ?day|da|current|recent|latest|previous|revised|mean|median|std|error"
    r"|(?:p|poe|q|quantile|percentile|member|ens|ensemble|scenario|m|run|v|he?|hour) ?\d+(?: \d+)?)(?:last|ed)?\b"
    r"|\b(lower|upper|low|high|min|max|base)(?: bound| case)?$|^([\d ]+)$"
)
_NO_POWER = re.compile(
    r"[€$£%°]|\b(prices?|preis|eur|usd|gbp|costs?|temp|temperatur\w*|speed|irradiance|humidity|capacity|share|flag)\b"
)
_OF_THE_OTHER_TABLE = {
    "demand": re.compile(r"\b(wind|solar|pv|photovoltai\w+|renewables?|generation|onshore|offshore)\b"),
    "renewables": re.compile(r"\b(load|demand|consumption|netzlast|gas|coal|lignite|nuclear|oil|sonstige)\b"),
}


def unit_in(header: str) -> str | None:
    """The unit of power or energy that a header states, in lower case. MWh/h is MW."""
    for spelling, short in _SHORTENED.items():
        header = re.sub(spelling, short, header, flags=re.IGNORECASE)
    places = (*_UNIT_PLACES, _AMONG_WORDS)
    found = next((match[1].lower() for place in places if (match := place.search(header.strip()))), None)
    return found and re.sub("h[/_]h$", "", found)


def has_multiple_of_unit(header: str) -> bool:
    """As in (10 MW), or with the sign for ten thousand before kW."""
    return bool(re.search(r"[\[(](?:[^\])]*[^\x00-\u2e7f]|(?:in |x ?)?10+(?:\^[0-9])? ?)[kKMG][Ww]", header))


def in_mega(values: pd.Series, unit: str) -> pd.Series:
    """Converts to MW or MWh. Dividing keeps 100 kW at exactly 0.1 MW."""
    power = _POWERS_OF_TEN[unit[0]]
    return values * 10**power if power >= 0 else values / 10**-power


def without_unit(header: str) -> str:
    for place in _UNIT_PLACES[:2]:
        header = place.sub("", header.strip())
    return " ".join(header.split())


def words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|[€$£%°]", spaced.casefold()))


def key(header: str) -> str:
    """The header as the sets above spell it: no unit, brackets, case or spacing."""
    return words(_BRACKETS.sub("", without_unit(header))).replace(" ", "")


def look_alikes(names: Iterable[str]) -> list[list[str]]:
    """The groups of names that differ only by case, spacing or punctuation."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(words(name).replace(" ", ""), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def is_bookkeeping(header: str) -> bool:
    """Whether the header names a counter or an identifier, and so no measurement."""
    return key(header) in _BOOKKEEPING or words(header).rpartition(" ")[2] in ("id", "ptid", "code", "number", "nr")


def says_total(name: str) -> bool:
    return bool(TOTAL.search(words(name)))


def reason_not_to_add(names: Sequence[str], table: str) -> str | None:
    """Why these columns or series, going by their names, are not parts of one sum."""
    if len(names) < 2:
        return None
    spelt = {name: words(without_unit(name)) for name in names}
    other = _OF_THE_OTHER_TABLE.get(table)
    for name, text in spelt.items():
        if re.fullmatch(r"column \d+", name):
            return "the columns have no names"
        if _NO_POWER.search(text):
            return f"{name} does not look like a forecast of power"
        if other and other.search(text) and not all(map(other.search, spelt.values())):
            return f"{name} does not look like {table}"
    variants = {name: {match[0] for match in _VARIANT.finditer(text)} for name, text in spelt.items()}
    if odd := next((name for name in names if variants[name] != variants[names[0]]), None):
        return f"{names[0]} and {odd} look like actuals, quantiles or several forecasts of one thing"
    return None
