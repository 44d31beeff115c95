"""Types the tables that are no time series, and brings each column to its own unit with the `[[input]]`'s help."""

from dataclasses import dataclass, field
from fractions import Fraction
from math import isclose

import pandas as pd

from gridanneal.config.input_spec import InputSpec
from gridanneal.config.settings import nearest
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.formats.cells import as_text, is_missing, read_cells
from gridanneal.inputs.site.mapping import conversions
from gridanneal.inputs.site.mapping.coerce import BatchParser, TypedRows
from gridanneal.inputs.site.mapping.column_roles import ColumnRoles
from gridanneal.inputs.site.mapping.columns import Columns, quoted
from gridanneal.inputs.site.mapping.conversions import FUEL_COLUMNS, NO_USUAL_UNIT, Conversion, Quantity
from gridanneal.inputs.site.mapping.defaults import fill_defaults
from gridanneal.inputs.site.mapping.fuel_costs import add_fuel_costs
from gridanneal.inputs.site.mapping.headers import addition
from gridanneal.inputs.site.mapping.keys import key_names
from gridanneal.inputs.site.mapping.measures import split_unit

_WHOLES = ("fuel", "max_mw", "power_mw", "energy_mwh")
"""Read first, as other columns may depend on them."""


def asset_roles(columns: Columns, spec: InputSpec, known: list[str]) -> ColumnRoles:
    """The columns that the mapping names. One may feed several. Raises InputError."""
    known = [*known, *(FUEL_COLUMNS if spec.table == "units" else ())]
    for key in ("columns", "defaults", "measured_in", "scale"):
        for name in (name for name in getattr(spec, key) if name not in known):
            guess = nearest(name, known, 0.8)
            remedy = f"Did you mean {guess}?" if guess else f"They are {', '.join(known)}"
            raise columns.refusal(f"{key} sets {name}, which is no column of {spec.table}", remedy)
    roles = ColumnRoles()
    columns.taken.update(position for pattern in spec.ignore or () for position in columns.matching(pattern))
    for name, given in spec.columns.items():
        found = [columns.one(pattern, f"columns.{name}") for pattern in ([given] if isinstance(given, str) else given)]
        roles.positions[name] = found[0]
        roles.keys += found if name == "unit" else []
    columns.taken.update([*roles.positions.values(), *roles.keys])
    return roles


def read_assets(parser: BatchParser, roles: ColumnRoles, kinds: dict[str, str]) -> TypedRows:
    """Raises InputError, with every column whose unit is wrong or open."""
    spec, positions = parser.spec, roles.positions
    kinds = kinds | dict.fromkeys(FUEL_COLUMNS, "number")
    others = {name: position for name, position in positions.items() if kinds[name] != "number"}
    reader = ColumnReader(parser, positions, parser.typed(others, kinds))
    if len(roles.keys) > 1:
        reader.typed.frame["unit"] = key_names(parser.batch.columns.cells.iloc[:, roles.keys])
    for name in sorted({**positions, **spec.defaults}, key=lambda name: (*_WHOLES, name).index(name)):
        try:
            reader.read(name, kinds[name])
        except InputError as error:
            reader.errors += error.findings
    for key in ("measured_in", "scale"):
        read = {*positions, *(["price"] if roles.values else [])}
        for name in (name for name in getattr(spec, key) if name not in read or kinds[name] != "number"):
            message = f"{key} sets {name}, which is not read from a column of numbers"
            reader.errors.append(Finding(message, parser.batch.columns.file, remedy="Name its header in columns"))
    if reader.errors:
        raise InputError(reader.errors)
    add_fuel_costs(reader.typed, parser)
    return reader.typed


@dataclass(eq=False)
class ColumnReader:
    parser: BatchParser
    positions: dict[str, int]
    typed: TypedRows
    errors: list[Finding] = field(default_factory=list)

    def read(self, name: str, kind: str) -> None:
        columns, frame = self.parser.batch.columns, self.typed.frame
        quantity = conversions.quantity_of(self.parser.spec.table, name)
        if name in self.positions:
            self.typed.name_header(name, columns.headers[self.positions[name]])
            if kind == "number" and quantity:
                frame[name] = self.numbers(name, quantity, columns.headers[self.positions[name]])
            elif kind == "number":  # Such as a reactance, which may be in any one unit.
                cells = columns[self.positions[name]]
                values, problems = read_cells(cells, kind, self.parser.batch.first.decimal, name)
                frame[name] = values * self.parser.spec.scale.get(name, 1.0)
                self.typed.note(cells, problems, name)
        if name in self.parser.spec.defaults:
            empty = is_missing(columns[self.positions[name]]) if name in self.positions else frame["row"].notna()
            fill_defaults(frame, name, kind, empty, self.parser)

    def numbers(self, name: str, quantity: Quantity, header: str) -> pd.Series:
        """In the column's own unit, from the one that `header` states. Raises InputError."""
        columns, spec = self.parser.batch.columns, self.parser.spec
        cells = columns[self.positions[name]]
        given = spec.measured_in.get(name)
        if header == name and not given and name not in FUEL_COLUMNS:  # The usual case, and the quick one.
            values, problems = read_cells(cells, "number", self.parser.batch.first.decimal, name)
            if not problems:
                return values * spec.scale.get(name, 1.0)
        measure = conversions.stated(f"[{given}]" if given else header, quantity)
        bare, unit = split_unit(cells)
        beside = conversions.stated(f"[{unit}]", quantity)
        # A unit beside the numbers counts if the header agrees, or if it has none and every number has this one.
        agrees = beside == measure or ((header == name or not measure) and not given and (bare != as_text(cells)).all())
        in_cells = bool(beside and agrees and conversions.conversion(beside, quantity))
        measure = beside if in_cells else measure
        how = conversions.conversion(measure, quantity)
        own = name if how == Conversion() else "cost" if quantity.own.startswith("money") else ""
        values, problems = read_cells(bare if in_cells else cells, "number", self.parser.batch.first.decimal, own)
        self.typed.note(cells, problems, name)
        if how is None or (measure is None and (given or name in NO_USUAL_UNIT)):
            raise self._unusable(name, quantity, values, is_open=conversions.leaves_open(measure))
        if not given and not in_cells and header != name:
            how = self._settled(name, quantity, values, how, is_stated=measure is not None)
        scale = spec.scale.get(name, 1.0)
        if how.factor != 1 and isclose(scale, how.factor, rel_tol=0.05):
            message = f"is converted from its unit already, so scale.{name} would do that twice"
            raise columns.refusal(message, f"Remove {name} from scale", header)
        return how.apply(values, self.typed.frame) * scale

    def _settled(
        self, name: str, quantity: Quantity, values: pd.Series, how: Conversion, *, is_stated: bool
    ) -> Conversion:
        """Checks a header that can be read in two ways against its values."""
        columns = self.parser.batch.columns
        header, some = columns.headers[self.positions[name]], values[values > 0]
        if some.empty or (name in self.parser.spec.scale and not is_stated):
            return how
        if quantity.units[0] == "h" and conversions.may_mean_minimum(header):
            if (some % 5 == 0).all():
                raise self._question(name, "may be a minimum in hours, or minutes", ["h", "min"])
            return Conversion()
        if how.factor == Fraction(1, 100) and "%" in quantity.units and some.max() <= 1:
            if name == "outage_rate":
                raise self._question(name, "is in percent by its name, but no value is above 1", ["%", "share"])
            self._warn(header, name, "as shares of 1, since no value is above 1", "%")
            return Conversion(of=how.of)  # A spreadsheet stores 40% as 0.4.
        if how.vague and "/" in quantity.units[0]:
            self._warn(header, name, "per hour", "MW/min")
        elif not is_stated and name == "min_mw" and "share" in self._likely(name, quantity, values):
            self._warn(header, name, "in MW, though no value is above 1", "share")
        return how

    def _likely(self, name: str, quantity: Quantity, values: pd.Series) -> list[str]:
        max_mw = self.typed.frame.get("max_mw", values * float("nan"))
        return conversions.likely_units(name, quantity, values, max_mw)

    def _warn(self, header: str, name: str, how: str, unit: str) -> None:
        remedy = f"If it is in {unit}, {addition(self.parser.spec, 'measured_in', {name: unit})}"
        self.parser.findings.warnings.append(f"{self.parser.batch.columns.file}: {header} is read {how}. {remedy}")

    def _question(self, name: str, message: str, units: list[str]) -> InputError:
        columns = self.parser.batch.columns
        remedy = f"If it is in {units[0]}, {addition(self.parser.spec, 'measured_in', {name: units[0]})}"
        remedy += f"; or else write there {'one of ' * (len(units) > 2)}{quoted(units[1:])}" if units[1:] else ""
        return columns.refusal(message, remedy, columns.headers[self.positions[name]])

    def _unusable(self, name: str, quantity: Quantity, values: pd.Series, *, is_open: bool) -> InputError:
        columns, spec = self.parser.batch.columns, self.parser.spec
        header = columns.headers[self.positions[name]]
        if name in spec.measured_in or name in NO_USUAL_UNIT:
            what = f'cannot be given in "{spec.measured_in[name]}"' if name in spec.measured_in else "needs its unit"
            if is_open or name in spec.measured_in:
                return self._question(name, f"{name} {what}", self._likely(name, quantity, values))
        remedy = f"Name a column whose unit is like {' or '.join(quantity.units[:2])}"
        as_fuel = {"start_cost": "start_fuel", "cost_per_mwh": "fuel_price"}.get(name, "")
        if as_fuel and "heat" in str(conversions.stated(header, FUEL_COLUMNS[as_fuel])):
            remedy = f"It is about fuel: name it as {as_fuel} in columns instead"
        remedy += ". Only if the header is wrong, overrule it with measured_in"
        return columns.refusal(f"{name} cannot be given in the unit of this header", remedy, header)
