"""Proposes the mapping of a plant list: guesses where one column plainly fits, and questions elsewhere."""

from dataclasses import dataclass, field
from itertools import product

import pandas as pd

from gridanneal.config.input_spec import InputSpec
from gridanneal.inputs.scaffold.keywords import plain
from gridanneal.inputs.scaffold.lines import Line, Value, guess, one_or_list, to_do
from gridanneal.inputs.scaffold.plants.columns import RAMPS, PlantColumns, any_of, numbers_in
from gridanneal.inputs.scaffold.plants.rows import FUEL, NAME, name_columns, rows_question
from gridanneal.inputs.scaffold.questions import Choice, Question
from gridanneal.inputs.site.findings import FindingLog
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.formats.raw_table import RawTable
from gridanneal.inputs.site.mapping import conversions
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.mapping.headers import match_headers
from gridanneal.schemas.inputs import Units

_EXAMPLES: dict[str, Value] = {
    "min_mw": "40%",
    "cost_per_mwh": 50,
    "start_cost": "50 per MW",
    "min_up_h": 1,
    "min_down_h": 1,
}
_REQUIRED = ("unit", "max_mw", *_EXAMPLES)
_WHOLE_COST = any_of("marginal, grenzkosten, srmc")
_WITHOUT_FUEL = any_of("non ?fuel, ex(cl*)? fuel, other, wear, ohne brennstoff")
_COUNT = any_of("^n ?units$, (number|no|nr) of units, unit count, ^count$, ^anzahl")
_MOST_FUELS = 12


def units_lines(cells: pd.DataFrame, decimal: str | None = ".") -> list[Line | Question] | None:
    """The `[[input]]` lines that map a units table, or None if it is no units table."""
    decimal = decimal or "."  # Where the mark is open, the reader will ask.
    known = list(Units.to_schema().columns)
    matched = match_headers(RawTable("", cells), known, (), FindingLog(), InputSpec(table="units"))
    named = {name: str(cells.columns[position]) for name, position in matched.items()}
    named.pop("efficiency", None)  # It may also be what a fuel price in the list is divided by.
    others = cells.drop(columns=list(named.values()))
    columns = PlantColumns.of(others, decimal)
    if not (capacity := named.get("max_mw") or next(iter(columns["max_mw"]), None)):
        return None
    max_mw = _in_mw(cells[capacity], capacity, decimal)
    is_ours = set(_REQUIRED) <= set(named)
    question, rows = (None, pd.Series(True, cells.index)) if is_ours else rows_question(cells, max_mw)
    fuel = named.get("fuel") or next((h for h in others.columns if FUEL.search(plain(h)) and _is_text(cells[h])), None)
    # Names that are unique in all rows serve whichever are chosen.
    unit = [named["unit"]] if is_ours else name_columns(cells) or name_columns(cells[rows])
    found = sum(name in named or bool(columns[name]) for name in _REQUIRED[1:])
    found += "unit" in named or any(NAME.search(plain(header)) for header in unit)
    is_plant_list = found >= 4 if _has_times(cells) else found >= 3 or bool(unit and fuel)
    if not is_plant_list:
        return None
    mapping = _Mapping(cells[rows], PlantColumns.of(others[rows], decimal), named, fuel, max_mw[rows])
    if unit and unit != [named.get("unit")]:
        mapping.renames["unit"] = one_or_list(unit)
    elif not unit and "unit" not in named:
        mapping.lines.append(to_do("columns.unit", "Name", "name the column, or a list of them, that names each unit"))
    if fuel and "fuel" not in named:
        mapping.renames["fuel"] = fuel
    mapping.add_columns()
    pairs = ", ".join(f"{name} is {header}" for name, header in mapping.renames.items())
    pairs += ". The cost of fuel is added" * ("fuel_price" in mapping.renames)
    renames = [guess("columns", mapping.renames, pairs)] if mapping.renames else []
    return [*filter(None, [question]), *renames, *mapping.lines]


@dataclass
class _Mapping:
    cells: pd.DataFrame
    columns: PlantColumns
    named: dict[str, str]
    """The columns that the reader finds with no mapping."""
    fuel: str | None
    max_mw: pd.Series
    renames: dict[str, Value] = field(default_factory=dict)
    lines: list[Line | Question] = field(default_factory=list)

    def add_columns(self) -> None:
        for name in ("max_mw", "min_mw", "min_up_h", "min_down_h", "no_load_cost", "start_cost"):
            self._add((name,), self.columns[name])
        up, down = (self.columns[name] for name in RAMPS)
        if up == down and not set(RAMPS) & set(self.named):
            self._add(RAMPS, up)
        else:
            for name in RAMPS:
                self._add((name,), self.columns[name])
        supplied = self._add_costs() if "cost_per_mwh" not in self.named else set()
        for name, example in _EXAMPLES.items():
            if name not in {*self.named, *self.columns.candidates, *supplied}:
                what = f"no column holds {name}: name one in columns, or put your own value here"
                self.lines.append(to_do(f"defaults.{name}", self._by_fuel(example, name), what))
        for header in filter(lambda header: _COUNT.search(plain(header)), self.cells.columns):
            if (counts := numbers_in(self.cells[header])) is not None and counts.max() > 1:
                text = f"{header} is not read, as a row is one unit. Does each unit have a row of its own by now?"
                self.lines.append(Question("ignore", text, [Choice("Each row is one unit", [Line("ignore", header)])]))

    def _add_costs(self) -> set[str]:
        """Returns the costs that it has seen to."""
        columns = self.columns
        burn = "heat_rate" if columns["heat_rate"] else "thermal_efficiency"
        whole, has_fuel = columns["cost_per_mwh"], bool(columns[burn] and columns["fuel_price"])
        if whole and has_fuel and not any(_WHOLE_COST.search(plain(header)) for header in whole):
            # A variable cost beside a heat rate and a fuel price may or may not hold the fuel.
            alone = self._choices("cost_per_mwh", whole)
            parts = product(alone, self._choices(burn), self._choices("fuel_price"))
            added = [Choice("{} plus {} times {}".format(*(c.label for c in cs)), _lines(cs)) for cs in parts]
            self.lines.append(Question("columns.cost_per_mwh", "What is the cost per MWh?", [*added, *alone]))
        elif whole:
            self._add(("cost_per_mwh",), whole)
        elif columns[burn] and (has_fuel or not columns["cost"]):
            self._add((burn,), columns[burn])
            self._add(("fuel_price",), columns["fuel_price"])
            self._add(("cost_per_mwh",), columns["variable_om"])
            # A start cost holds its fuel unless it says otherwise.
            starts = [*columns["start_cost"], *filter(None, [self.named.get("start_cost")])]
            if all(_WITHOUT_FUEL.search(plain(header)) for header in starts):
                self._add(("start_fuel",), columns["start_fuel"])
            if not has_fuel:
                what = "no column holds the price of fuel: put your own here, per MWh, MMBtu or GJ"
                self.lines.append(to_do("defaults.fuel_price", self._by_fuel("30 per MWh", "fuel_price"), what))
            return {"cost_per_mwh", *(["start_cost"] if columns["start_fuel"] else [])}
        elif loose := [*columns["cost"], *columns["variable_om"], *columns["fuel_price"]]:
            text = "Is one of these the whole cost per MWh, fuel included?"
            fitting = [h for h in loose if _conversion(h, "cost_per_mwh")]
            if not fitting:
                return set()
            self.lines.append(Question("columns.cost_per_mwh", text, self._choices("cost_per_mwh", fitting)))
        return {"cost_per_mwh"} if whole or loose else set()

    def _choices(self, name: str, headers: list[str] | None = None) -> list[Choice]:
        return self.columns.choices((name,), headers or self.columns[name], self.max_mw)

    def _add(self, names: tuple[str, ...], headers: list[str]) -> None:
        choices = [] if names[0] in self.named else self.columns.choices(names, headers, self.max_mw)
        if len(choices) == 1 and len(choices[0].lines) == len(names):
            self.renames |= dict.fromkeys(names, headers[0])
        elif choices:
            text = f"Which is {' and '.join(names)}?" if len(headers) > 1 else f"What is the unit of {headers[0]}?"
            self.lines.append(Question(f"columns.{names[0]}", text, choices))

    def _by_fuel(self, example: Value, name: str) -> Value:
        fuels = as_text(self.cells[self.fuel]).dropna().unique() if self.fuel else []
        is_by_fuel = name in ("cost_per_mwh", "fuel_price") and 1 < len(fuels) <= _MOST_FUELS
        return dict.fromkeys(fuels, example) if is_by_fuel else example


def _lines(choices: tuple[Choice, ...]) -> list[Line]:
    return [line for choice in choices for line in choice.lines]


def _conversion(header: str, name: str) -> conversions.Conversion | None:
    quantity = conversions.quantity_of("units", name)
    return conversions.conversion(conversions.stated(header, quantity), quantity) if quantity else None


def _in_mw(cells: pd.Series, header: str, decimal: str) -> pd.Series:
    values = numbers_in(cells, decimal)
    values = pd.Series(float("nan"), cells.index) if values is None else values
    return (_conversion(header, "max_mw") or conversions.Conversion()).apply(values, pd.DataFrame())


def _is_text(cells: pd.Series) -> bool:
    return bool(as_text(cells).notna().any()) and numbers_in(cells) is None


def _has_times(cells: pd.DataFrame) -> bool:
    columns = Columns("", cells)
    return any(columns.content(position) in ("datetime", "clock") for position in columns.free())
