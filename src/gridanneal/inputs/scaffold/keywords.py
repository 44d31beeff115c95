"""What the words of a header suggest, in English, German, French, Spanish and Dutch."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import IntEnum

from gridanneal.config.input_spec import UNITS
from gridanneal.inputs.site.vocabulary import TOTAL, is_bookkeeping, says_total, unit_in

COUNTER = "a part of the date, or a counter"


class Vintage(IntEnum):
    """When a column's values were known. The lowest suits a day-ahead plan best."""

    DAY_AHEAD = 0
    FORECAST = 1
    UNSTATED = 2
    INTRADAY = 3
    LONG_RANGE = 4
    ACTUAL = 5


def _any(words: str) -> re.Pattern[str]:
    """Whole words, between commas. A `*` stands for the rest of a word."""
    return re.compile(rf"\b(?:{'|'.join(word.strip().replace('*', '[a-z]*') for word in words.split(','))})\b")


_VINTAGES = {  # The first that matches decides: "day-ahead forecast" is more than a forecast.
    Vintage.LONG_RANGE: _any("(week|month|year) ?ahead, wochen*, semaine, semanal, [dj] [2-9]"),
    Vintage.DAY_AHEAD: _any("day ?ahead, da, dam, [dj] 1, vortag*, folgetag*, veille, diari[oa], dag vooruit"),
    Vintage.INTRADAY: _any(
        "intra ?day, current, most ?recent, latest, untertag*, aktuell*, infra*, intradia*, prevision j"
    ),
    Vintage.FORECAST: _any("forecast*, fcst, predict*, *prognos*, *vorhersage, prevu*, previs*, *voorspel*, verwacht*"),
    Vintage.ACTUAL: _any(
        "actuals?, measured, metered, observed, outturn, upscaled, real ?time, ist, istwert*, reali[sz]*, gemessen*, "
        "tatsachlich*, hochrechnung, reel*, mesur*, real, medid[oa], gemeten, werkelijk*, gerealiseerd*"
    ),
}
_SUBJECTS = {
    "solar": _any("sola*, pv, *photovolt*, fotovolt*, sonne*, zon, zonne*"),
    "wind": _any("wind*, eoli*, viento"),
    "hydro": _any("hydro*, hidraul*, *wasser*, waterkracht, run of river"),
    "biomass": _any("biomas*, bioenerg*"),
    "renewable": _any("renewables?, erneuerbar*, renouvelables?, renovables?, hernieuwba*"),
    "load": _any(
        "load, demand*, consum*, consom*, (netz|gesamt|system)?last, *verbrauch*, *bedarf, nachfrage, charge, carga, "
        "*verbruik, *belasting, vraag"
    ),
}
_RESIDUAL = _any("residu*, net (load|demand), restlast, (charge|consommation|demande) nette, (demanda|carga) neta")
_MONEY = "price*, *preis*, prix, precio*, prijs*, eur, usd, gbp, co ?2"
_OTHER_QUANTITY = _any(
    f"{_MONEY}, temperat*, capacit*, capacidad, install*, factor, speed, *geschwindigkeit, *radia*, error, *fehler, "
    "pct, per ?cent(age)?, prozent, p ?u"
)
_PRICE = _any(f"{_MONEY}, prezz*, lb?mp, rrp, spot*, tarif*, costs?, epex, elspot, ttf, nbp, henry hub, eua, carbon")
_FUEL = _any("(natural ?|erd)?gas, (hard ?)?coal, *kohle, lignite, oil, diesel, uranium, fuels?")
_CURRENCY_SIGN = re.compile("[€$£¥₹]")
_NO_POWER = _any(  # In a file's name these mean nothing.
    "temp, share, pump*, pomp*, bombeo, exports?, imports?, flag, id, index, unnamed, year, month, jahr, monat, version"
)
_PERCENT = re.compile(r"(?<![0-9])(?<![0-9] )%")
_GLUED = re.compile(
    r"((?:day|week)ahead|intraday|mostrecent|forecast(?:ed|s)?|confidence|capacity|factor\b"
    r"|actuals?|measured|demand[ae]?|solar|eolic[ao])"
)
_LOW, _HIGH = _any("low(er|est)?, min(im*)?, pessimist*"), _any("high(er|est)?, upper, max(im*)?, optimist*")
_MEASURE = _any("mean, std(?:ev)?, sigma, spread, net, gross, availab*, potential, curtail*, loss(?:es)?, scheduled")
_SOURCE = _any("vendor, provider, source, model*, scenario, szenario, case, variant*, run, rev(ised|ision)?, new, old")
PLACE = _any("*zone, zona, region, area, hub, node, bus, site, *park, *farm, plant, feeder, substation")
_PLACE_NAME = re.compile(
    rf"{PLACE.pattern} \w+|\b(?:north|south|east|west|nord|sud|ost|ouest)\w*|\b(?:central|o(?:n|ff) ?shore)\b"
)
_CLOCK_OF_RUN = re.compile(r"\b[0-9]{1,2} ?(?:am|pm|h|uhr)\b")
_QUANTILE = re.compile(
    r"\b(?:p|poe|q|quantile?|cuantil|kwantiel|per[cz]entile?|confidence) ?(0 [0-9]+|[0-9]{1,2})\b"
    r"|\b([0-9]{1,2}) ?(?:th )?(?:percentile poe|poe|percentile|quantile)\b"
)
_MEDIAN = _any("median*")
_MEMBER = re.compile(r"\b(?:member|ens|ensemble|mitglied|membre|miembro|lid) ?([0-9]+)\b")
_FILLER = _any(
    "generation, *erzeugung, *einspeisung, production, generacion, produccion, productie, opwek*, power, energy, "
    "leistung, puissance, potencia, vermogen, value, wert, valeur, valor, waarde, and, und, et, y, en, de la, [kmg]wh?"
)
ISSUE = _any("issue*, publi*, created, as of, run, vintage, erstell*, ausgabe*, emis*, uitgifte, aangemaakt")
END = _any("end, ending, to, until, he, bis, ende, fin, hasta, tot, eind*")
CLOCK = _any(
    "hour*, hr, he, time, *period*, interval, quarter*, *stunde, *zeit, anfang, beginn, von, start, heures?, hora*, "
    "uur, tijd*, kwartier, ptu, isp"
)


def plain(header: str) -> str:
    """Lower-case words without accents, with single spaces between them."""
    letters = "".join(char for char in unicodedata.normalize("NFKD", header) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", letters).casefold()))


@dataclass(frozen=True)
class HeaderMeaning:
    """What a header says about its column."""

    subject: str | None
    """load, or a kind of renewable; several are joined, as in solar_wind."""
    rest: tuple[str, ...]
    """The words that tell this series from others of its subject, such as a region."""
    place: str
    """Those of them that name a zone or a plant."""
    bound: int
    """-1 for the low edge of a band, 1 for the high one."""
    measure: str
    """Such as gross or curtailed."""
    names_source: bool
    """Whether it names a vendor, a model or a scenario."""
    vintage: Vintage
    run: str
    """Tells forecasts of one vintage apart, as 6pm does."""
    quantile: float | None
    member: str | None
    unit: str | None
    is_total: bool
    unusable: str | None
    """Why it is no series to plan with."""


def header_meaning(header: str) -> HeaderMeaning:
    words = " ".join(_GLUED.sub(r" \1 ", plain(re.sub(r"(?<=[0-9]) ?%", " percentile ", header))).split())
    words = words.replace("load zone", "zone") if re.search("wind|solar", words) else words
    subjects = [name for name, pattern in _SUBJECTS.items() if pattern.search(words)]
    subjects = [] if "load" in subjects and len(subjects) > 1 else subjects  # It may be either, or both.
    unit = unit_in(header) or unit_in(words)
    run, member = _CLOCK_OF_RUN.search(words), _MEMBER.search(words)
    rest = words
    for known in (*_VINTAGES.values(), *_SUBJECTS.values(), _CLOCK_OF_RUN, _QUANTILE, _MEDIAN, _MEMBER, TOTAL, _FILLER):
        rest = known.sub(" ", rest)
    unusable = None
    if _RESIDUAL.search(words):
        unusable = "residual load, from which renewables are already taken"
    elif is_bookkeeping(header):
        unusable = COUNTER
    elif (
        _PERCENT.search(header)
        or _CURRENCY_SIGN.search(header)
        or any(p.search(re.split("in[ck]l", words)[0]) for p in (_OTHER_QUANTITY, _NO_POWER))
    ):
        unusable = "not a forecast of power"
    return HeaderMeaning(
        subject="_".join(subjects) or None,
        rest=tuple(rest.split()),
        place=" ".join(_PLACE_NAME.findall(words)),
        bound=bool(_HIGH.search(rest)) - bool(_LOW.search(rest)),
        measure=" ".join(_MEASURE.findall(rest)),
        names_source=bool(_SOURCE.search(rest)),
        vintage=next((vintage for vintage, pattern in _VINTAGES.items() if pattern.search(words)), Vintage.UNSTATED),
        run=run[0] if run else "",
        quantile=_quantile(words),
        member=member[1] if member else None,
        unit=UNITS.get(unit or ""),
        is_total=says_total(words),
        unusable=unusable,
    )


def file_meaning(stem: str) -> HeaderMeaning:
    """What a file's name says about the columns that do not speak for themselves. Its dates say nothing."""
    meaning = header_meaning(stem)
    unusable = meaning.unusable if any(p.search(plain(stem)) for p in (_OTHER_QUANTITY, _RESIDUAL)) else None
    return replace(meaning, rest=tuple(word for word in meaning.rest if word.isalpha()), unusable=unusable)


def says_price(name: str) -> bool:
    return bool(_CURRENCY_SIGN.search(name) or _PRICE.search(plain(name)))


def says_fuel(name: str) -> bool:
    return bool(_FUEL.fullmatch(plain(name)))


def _quantile(words: str) -> float | None:
    if found := _QUANTILE.search(words):
        share = found[1] or found[2]
        return float(share.replace(" ", ".")) if " " in share else int(share) / 100
    return 0.5 if _MEDIAN.search(words) else None
