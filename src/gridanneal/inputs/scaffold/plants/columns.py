"""Which columns of a plant list could hold what, going by their words and units, and the lines that map each."""

import re
from dataclasses import dataclass

import pandas as pd

from gridanneal.inputs.scaffold.lines import Line
from gridanneal.inputs.scaffold.questions import Choice
from gridanneal.inputs.site.formats.cells import as_text, read_numbers
from gridanneal.inputs.site.mapping import conversions
from gridanneal.inputs.site.mapping.conversions import NO_USUAL_UNIT
from gridanneal.inputs.site.mapping.measures import tokens

RAMPS = ("ramp_up_mw_per_h", "ramp_down_mw_per_h")


def any_of(words: str) -> re.Pattern[str]:
    """Whole words, between commas. A `*` stands for the rest of a word."""
    return re.compile(rf"\b(?:{'|'.join(word.strip().replace('*', '[a-z]*') for word in words.split(','))})\b")


_START = "(*start*|anfahr*|demarrage|arranque)"
_GAP = "([ a-z]+)?"
_WORDS = {  # The first that fits a header takes it. "cost" is a cost that nothing shows to be the whole one per MWh.
    "": any_of(
        "fixed, fix*kosten, fom, capital, capex, invest*, shut*, stop*, co 2, emission*, carbon, incr*, pump*, sto, "
        "storage, speicher*, reserve, reactive, q ?(min|max), factor, ramp* costs?, start ?up time, "
        "max* (up|down|run*|starts?|energy), min* (efficiency|heat)"
    ),
    "ramp": any_of("ramp*, *gradient*, lastanderung*"),
    "min_up_h": any_of(
        "min* ?(up*|run*|on), up ?time, *betriebs(zeit|dauer), *laufzeit, min* (de )?march[ea], *draaitijd"
    ),
    "min_down_h": any_of(
        "min* ?(down*|off), down ?time, *stillstand*, min* (d )?arret, min* (de )?parada, *stilstand*"
    ),
    "start_cost": any_of(f"{_START}{_GAP}[ck]ost*, (cout|cost)*( de| /)? {_START}"),
    "start_fuel": any_of(f"{_START}{_GAP}(heat|fuel|warme*|brennstoff*)"),
    "no_load_cost": any_of("no ?load*, leerlauf*"),
    "heat_rate": any_of("heat ?rate, ^hr, avg hr, *warmeverbrauch"),
    "thermal_efficiency": any_of("efficiency, *wirkungsgrad, rendement, rendimiento, eficiencia"),
    "variable_om": any_of("om, vom, var* (o and m|opex), non fuel, variable betriebskosten"),
    "fuel_price": any_of(f"(fuel|gas) ?(price|costs?), brennstoff(preis|kosten), (prix|precio){_GAP}combustible"),
    "cost_per_mwh": any_of(
        "(marginal|variable|var) ?(costs?|kosten), ^cost / [km]wh, grenzkosten, srmc, (cout|cost*) (marginal|variable)"
    ),
    "cost": any_of("costs?, *kosten, couts?, cost[eo]s?, price, *preis, prix, precio"),
    "min_mw": any_of(
        "p ?min, min ?(mw|kw|gen*), min* (power|output|load|stable|capacity), mindest(leistung|last), minim*, msg, "
        "(load|power|output|mw|kw) min*"
    ),
    "max_mw": any_of("p ?(max|nom), max*, capacit*, capacidad, *leistung, puissance, potencia, vermogen, rat(ed|ing)"),
}
_DOWN, _UP = any_of("*down, dn, ab*, baisse, bajada"), any_of("*up, auf*, hausse, subida")


@dataclass(frozen=True)
class PlantColumns:
    """The columns of numbers, in the rows that are taken for plants."""

    numbers: dict[str, pd.Series]
    candidates: dict[str, list[str]]
    """Headers, by what they may hold."""

    @classmethod
    def of(cls, cells: pd.DataFrame, decimal: str) -> "PlantColumns":
        found = cls({}, {})
        for header in cells.columns:
            names = [name for name in _meanings(header) if _fits(header, name)]
            if names and (values := numbers_in(cells[header], decimal)) is not None:
                found.numbers[header] = values
                for name in names:
                    found.candidates.setdefault(name, []).append(header)
        return found

    def __getitem__(self, name: str) -> list[str]:
        return self.candidates.get(name, [])

    def choices(self, names: tuple[str, ...], headers: list[str], max_mw: pd.Series) -> list[Choice]:
        """One for each header and, where it states none, for each unit that its values could be in."""
        found = []
        for header in headers:
            for unit in self._units(names[0], header, max_mw):
                lines = [Line(f"columns.{name}", header) for name in names]
                lines += [Line(f"measured_in.{name}", unit) for name in names if unit]
                values = self.numbers[header]
                figure = f"{values.min():,.6g} to {values.max():,.6g}"
                figure = f"{values.sum():,.10g} in all" if names == ("max_mw",) else figure
                found.append(Choice(f"{header}{f' in {unit}' if unit else ''} ({figure})", lines))
        return found

    def _units(self, name: str, header: str, max_mw: pd.Series) -> list[str]:
        """An empty one where the header, or the column's own unit, needs no help."""
        quantity = conversions.quantity_of("units", name)
        assert quantity is not None
        measure = conversions.stated(header, quantity)
        how = conversions.conversion(measure, quantity)
        is_open = (name in RAMPS and how is not None and how.vague) or conversions.may_mean_minimum(header)
        if measure and how and not (is_open and measure.kind != "power/time"):
            return [""]
        if name == "max_mw" or (quantity.own.startswith("money") and name not in NO_USUAL_UNIT):
            return [""]
        units = conversions.likely_units(name, quantity, self.numbers[header], max_mw)
        if name == "start_fuel" and measure:  # MBtu.
            return ["MMBtu", "kBtu"]
        if name == "min_mw" and "MW" in units:
            return ["share", "MW"] if "share" in units else [""]
        needs_none = units == [quantity.units[0]] and name not in (*NO_USUAL_UNIT, *RAMPS)
        return [""] if needs_none or not (self.numbers[header] > 0).any() else units


def numbers_in(cells: pd.Series, decimal: str = ".") -> pd.Series | None:
    """None for a column that is empty or mostly text."""
    bare = as_text(cells).str.replace(r"^[€$£] ?| ?[%€$£]$| [A-Za-z€$£/]+$", "", regex=True)
    values, unreadable = read_numbers(bare, decimal)
    return values if values.count() >= max(1, unreadable.sum()) else None


def _meanings(header: str) -> list[str]:
    words = " ".join(tokens(header))
    name = next((name for name, pattern in _WORDS.items() if pattern.search(words)), "")
    if name == "ramp":
        up, down = bool(_UP.search(words)), bool(_DOWN.search(words))
        return [ramp for ramp, is_other in zip(RAMPS, (down > up, up > down), strict=True) if not is_other]
    return [name] if name else []


def _fits(header: str, name: str) -> bool:
    quantity = conversions.quantity_of("units", "cost_per_mwh" if name in ("cost", "variable_om") else name)
    assert quantity is not None
    measure = conversions.stated(header, quantity)
    if name in NO_USUAL_UNIT and conversions.leaves_open(measure):
        return name != "start_fuel" or measure is None or measure.kind == "heat"
    how = conversions.conversion(measure, quantity)
    return how is not None and not (how.vague and name == "cost")
