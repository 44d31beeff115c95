"""The tables of a site, once their cells are typed.

Nothing here coerces: pandera would label local times as UTC, read numbers as times and make NaN true. The reader types
each cell itself, adds absent optional columns as empty ones, and holds times as UTC. A check's `error` ends a sentence
that begins with the offending value.
"""

from typing import Annotated, Any

import pandas as pd
import pandera.pandas as pa
from pandera.typing import Series

LARGEST = 1e12
"""Past this a value is a placeholder or a slip, and would swamp every other in a sum. Also keeps out `inf`."""

_Time = Annotated[pd.DatetimeTZDtype, "us", "UTC"]
_OPTIONAL = {"optional": True}


def _number(low: float = 0, high: float = LARGEST, *, optional: bool = False, nullable: bool = False) -> Any:
    if high < LARGEST:
        error = f"is not between {low:g} and {high:g}"
    elif high > LARGEST:
        error = "is negative"
    else:
        error = "is negative or not a finite number" if low == 0 else "is not a finite number"
        error += f" below {LARGEST:g}"
    return pa.Field(
        in_range={"min_value": low, "max_value": high, "error": error},
        nullable=optional or nullable,
        metadata=_OPTIONAL if optional else None,
    )


def _optional() -> Any:
    return pa.Field(nullable=True, metadata=_OPTIONAL)


class Units(pa.DataFrameModel):
    unit: Series[str]
    min_mw: Series[float] = _number()
    max_mw: Series[float] = _number()
    cost_per_mwh: Series[float] = _number(-LARGEST, nullable=True)
    start_cost: Series[float] = _number(nullable=True)
    min_up_h: Series[float] = _number()
    min_down_h: Series[float] = _number()
    fuel: Series[str] = _optional()
    no_load_cost: Series[float] = _number(-LARGEST, optional=True)
    initial_h: Series[float] = _number(-LARGEST, optional=True)
    initial_mw: Series[float] = _number(optional=True)
    must_run: Series[bool] = _optional()
    fast_start: Series[bool] = _optional()
    ramp_up_mw_per_h: Series[float] = _number(high=float("inf"), optional=True)
    ramp_down_mw_per_h: Series[float] = _number(high=float("inf"), optional=True)
    start_limit_mw: Series[float] = _number(high=float("inf"), optional=True)
    stop_limit_mw: Series[float] = _number(high=float("inf"), optional=True)
    outage_rate: Series[float] = _number(high=1, optional=True)
    efficiency: Series[float] = _number(0.01, 1, optional=True)
    co2_t_per_mwh: Series[float] = _number(-LARGEST, optional=True)
    max_mwh_per_day: Series[float] = _number(high=float("inf"), optional=True)
    bus: Series[str] = _optional()


class Forecasts(pa.DataFrameModel):
    """Demand or renewables."""

    time: Series[_Time]
    series: Series[str]
    mw: Series[float] = _number()
    probability: Series[float] = _number(high=1, optional=True)
    quantile: Series[float] = _number(high=1, optional=True)
    member: Series[str] = _optional()
    issued_at: Series[_Time] = _optional()


class Actuals(pa.DataFrameModel):
    time: Series[_Time]
    series: Series[str]
    mw: Series[float] = _number(nullable=True)


class Reserves(pa.DataFrameModel):
    time: Series[_Time]
    mw: Series[float] = _number()


class Prices(pa.DataFrameModel):
    """A row holds until the next one of its name, here and in `Markets`."""

    time: Series[_Time]
    name: Series[str]
    price: Series[float] = _number(-LARGEST)
    issued_at: Series[_Time] = _optional()


class Markets(pa.DataFrameModel):
    time: Series[_Time]
    market: Series[str]
    price: Series[float] = _number(-LARGEST)
    buy_mw: Series[float] = _number()
    sell_mw: Series[float] = _number()
    firm: Series[bool] = _optional()
    bus: Series[str] = _optional()
    issued_at: Series[_Time] = _optional()


class Availability(pa.DataFrameModel):
    unit: Series[str]
    start: Series[_Time]
    end: Series[_Time]
    max_mw: Series[float] = _number(optional=True)
    min_mw: Series[float] = _number(optional=True)
    inflow_mw: Series[float] = _number(optional=True)


class CostCurves(pa.DataFrameModel):
    unit: Series[str]
    mw: Series[float] = _number()
    cost_per_h: Series[float] = _number(-LARGEST)


class StartCosts(pa.DataFrameModel):
    unit: Series[str]
    off_h: Series[float] = _number()
    cost: Series[float] = _number()


class StorageUnits(pa.DataFrameModel):
    unit: Series[str]
    power_mw: Series[float] = _number()
    energy_mwh: Series[float] = _number()
    round_trip_efficiency: Series[float] = _number(0.01, 1)
    initial_mwh: Series[float] = _number(optional=True)
    min_mwh: Series[float] = _number(optional=True)
    charge_mw: Series[float] = _number(optional=True)
    cost_per_mwh: Series[float] = _number(optional=True)
    loss_per_h: Series[float] = _number(high=1, optional=True)
    inflow_mw: Series[float] = _number(optional=True)
    holds_reserve: Series[bool] = _optional()
    bus: Series[str] = _optional()


class Lines(pa.DataFrameModel):
    """An empty limit is none. A line with no reactance is a link, whose flow is chosen."""

    line: Series[str]
    from_bus: Series[str]
    to_bus: Series[str]
    limit_mw: Series[float] = _number(high=float("inf"), nullable=True)
    reactance: Series[float] = _number(-LARGEST, optional=True)
    emergency_mw: Series[float] = _number(high=float("inf"), optional=True)
    reverse_limit_mw: Series[float] = _number(high=float("inf"), optional=True)


class Locations(pa.DataFrameModel):
    series: Series[str]
    bus: Series[str]
    share: Series[float] = _number(high=1, optional=True)


class State(pa.DataFrameModel):
    """The initial conditions of a day. A storage unit's row has only `initial_mwh`."""

    unit: Series[str]
    initial_h: Series[float] = _number(-LARGEST, nullable=True)
    initial_mw: Series[float] = _number(-LARGEST, optional=True)
    initial_mwh: Series[float] = _number(optional=True)


class DatedState(pa.DataFrameModel):
    """The true state just before `day` begins, as an operator gives it."""

    day: Series[str]
    unit: Series[str]
    initial_h: Series[float] = _number(-LARGEST, optional=True)
    initial_mw: Series[float] = _number(optional=True)
    initial_mwh: Series[float] = _number(optional=True)


SITE_TABLES: dict[str, type[pa.DataFrameModel]] = {
    "units": Units,
    "demand": Forecasts,
    "renewables": Forecasts,
    "actuals": Actuals,
    "reserves": Reserves,
    "availability": Availability,
    "cost_curves": CostCurves,
    "start_costs": StartCosts,
    "storage": StorageUnits,
    "state": DatedState,
    "prices": Prices,
    "markets": Markets,
    "lines": Lines,
    "locations": Locations,
}
