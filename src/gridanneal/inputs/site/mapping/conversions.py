"""Which units each column of a table that is no time series can be given in, and how its values are converted."""

from dataclasses import dataclass
from fractions import Fraction

import pandas as pd

from gridanneal.inputs.site.mapping.measures import Measure, measure_in, tokens


@dataclass(frozen=True)
class Quantity:
    kinds: str
    """Those that it can be given in, its own first. After a `*` comes the column that such a value is a part of."""
    units: tuple[str, ...]
    """The usual ones, its own first."""
    vague: str = ""
    """Kinds that lack a part of its own, and are taken for it."""

    @property
    def own(self) -> str:
        return self.kinds.split()[0]


_POWER = Quantity("power energy/time", ("MW", "kW"))
_OUTPUT = Quantity("power energy/time share*max_mw", ("MW", "kW", "%", "share"))
_RAMP = Quantity("power/time share/time*max_mw", ("MW/h", "MW/min", "%/min", "share/min", "share/h"), "power")
_HOURS = Quantity("time days", ("h", "min"))
_SHARE = Quantity("share", ("share", "%"))
_ENERGY = Quantity("energy", ("MWh", "kWh"))
_HOURLY_COST = Quantity("money/time money/days money", ("per h",))
_START_COST = Quantity("money", ("money", "thousands"))
_ENERGY_COST = Quantity("money/energy money/power/time", ("per MWh", "per kWh"), "money money/power")
CO2_PRICE = Quantity("money/mass", ("per t", "per kg"), "money")
_ANYWHERE = {
    **dict.fromkeys(("max_mw", "min_mw", "mw", "power_mw", "initial_mw"), _POWER),
    **dict.fromkeys(("charge_mw", "inflow_mw", "buy_mw", "sell_mw"), _POWER),
    **dict.fromkeys(("cost_per_mwh", "price"), _ENERGY_COST),
    **dict.fromkeys(("min_up_h", "min_down_h", "initial_h", "off_h"), _HOURS),
    **dict.fromkeys(("outage_rate", "round_trip_efficiency", "efficiency"), _SHARE),
    "initial_mwh": _ENERGY,
    "cost_per_h": _HOURLY_COST,
    "cost": _START_COST,
}
FUEL_COLUMNS = {
    "heat_rate": Quantity("heat/energy energy/energy", ("Btu/kWh", "kJ/kWh", "MMBtu/MWh", "GJ/MWh", "MWh/MWh")),
    "thermal_efficiency": _SHARE,
    "fuel_price": Quantity("money/energy money/heat", ("per MWh", "per MMBtu", "per GJ")),
    "start_fuel": Quantity("heat energy heat/power*max_mw energy/power*max_mw", ("MMBtu", "GJ", "MWh")),
}
"""They are no columns of `units`, but a mapping can name them to add the fuel to its costs."""
NO_USUAL_UNIT = ("heat_rate", "fuel_price", "start_fuel")
_BY_TABLE = {
    "units": {
        **dict.fromkeys(("min_mw", "initial_mw", "start_limit_mw", "stop_limit_mw"), _OUTPUT),
        **dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h"), _RAMP),
        "co2_t_per_mwh": Quantity("mass/energy", ("t/MWh", "kg/MWh", "g/kWh")),
        "max_mwh_per_day": Quantity("energy energy/days", ("MWh", "kWh")),
        "start_cost": Quantity("money money/power*max_mw", ("money", "thousands", "per MW")),
        "no_load_cost": Quantity(f"{_HOURLY_COST.kinds} money/power/time*max_mw", ("per h", "per MW per h")),
        **FUEL_COLUMNS,
    },
    "storage": {
        "energy_mwh": Quantity("energy time*power_mw", ("MWh", "kWh", "h")),
        **dict.fromkeys(("initial_mwh", "min_mwh"), Quantity("energy share*energy_mwh", ("MWh", "kWh", "%"))),
        "loss_per_h": Quantity("share/time share/days share", ("share", "%/h", "%/day")),
    },
    "lines": dict.fromkeys(("limit_mw", "emergency_mw", "reverse_limit_mw"), _POWER),
    "locations": {"share": _SHARE},
    "prices": {"price": Quantity("money/energy money/heat", ("per MWh", "per MMBtu", "per GJ"), "money")},
}


@dataclass(frozen=True)
class Conversion:
    factor: Fraction = Fraction(1)
    of: str = ""
    """The column that multiplies it too, as max_mw does a minimum in percent."""
    vague: bool = False

    def apply(self, values: pd.Series, frame: pd.DataFrame) -> pd.Series:
        """Dividing last keeps 100 kW at exactly 0.1 MW."""
        whole = frame.get(self.of, float("nan")) if self.of else 1
        return values * whole * float(self.factor.numerator) / float(self.factor.denominator)


def quantity_of(table: str, column: str) -> Quantity | None:
    return _BY_TABLE.get(table, {}).get(column) or _ANYWHERE.get(column)


def stated(text: str, quantity: Quantity) -> Measure | None:
    return measure_in(text, quantity.own)


def conversion(measure: Measure | None, quantity: Quantity) -> Conversion | None:
    """None if the quantity cannot be given so. With no measure, it is in its own unit."""
    if measure is None:
        return Conversion()
    if not measure.factor:
        return None
    if measure.kind in quantity.vague.split() and (measure.factor == 1 or measure.kind == "power"):
        return Conversion(measure.factor, vague=True)  # But a price in cents or per kW is not one per MWh.
    wholes = dict(kind.partition("*")[::2] for kind in quantity.kinds.split())
    hours = 24 if measure.kind == "energy/days" else 1  # A day's energy stays one.
    return Conversion(measure.factor * hours, wholes[measure.kind]) if measure.kind in wholes else None


def conversion_from(unit: str, quantity: Quantity) -> Conversion | None:
    """For a unit that stands alone, as in `measured_in`."""
    measure = stated(f"[{unit}]", quantity)
    return conversion(measure, quantity) if measure else None


def leaves_open(measure: Measure | None) -> bool:
    """Whether a header about fuel leaves its unit to be asked for: with MBtu, HR for heat rate, or only a currency."""
    return measure is None or not measure.factor or measure.kind in ("time", "money")


def may_mean_minimum(header: str) -> bool:
    """Whether the Min that ends a header, as in `up_time_min`, is the only word that could say minimum."""
    words = tokens(header)
    is_bare = words[-1:] == ["min"] and header[-3:].lower() == "min" and words[-2:-1] not in (["/"], ["in"])
    return is_bare and not any("min" in word for word in words[:-1])


def likely_units(column: str, quantity: Quantity, values: pd.Series, max_mw: pd.Series) -> list[str]:
    """The usual units in which most of these values would be those of a real plant. All, if they tell nothing."""
    values = values[values > 0]
    found = []
    for unit in quantity.units if len(values) else ():
        how = conversion_from(unit, quantity) or Conversion()
        result = how.apply(values, pd.DataFrame({"max_mw": max_mw[values.index]}))
        of_capacity = result / max_mw[values.index]
        if column == "heat_rate":
            likely = 1.5 < result.median() < 6.5
        elif quantity is _SHARE:
            likely = result.max() <= 1 and (unit == "share" or values.max() > 1)
        elif quantity is _HOURS:
            likely = result.median() <= 48 if unit == "h" else bool((values % 5 == 0).all())
        elif quantity is _RAMP:
            likely = 0.02 <= of_capacity.median() <= 60
        elif quantity is _OUTPUT:
            likely = (of_capacity <= 1).all() and (unit == "MW" or of_capacity.median() >= 0.05)
            likely &= unit != "share" or values.min() < 1
        else:
            likely = True
        found += [unit] * bool(likely)
    return found or list(quantity.units)
