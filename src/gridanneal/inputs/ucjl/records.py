"""The fields that we take from a case, with UnitCommitment.jl's defaults. Any other field is refused by name."""

from math import inf
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from gridanneal.inputs.pglib.document import Mw, Number, Record


def _by_step(value: Any, info: ValidationInfo) -> list[Any]:
    """A lone value holds in every step. The context is the number of steps."""
    if not isinstance(value, list):
        return [value]
    if info.context and len(value) != info.context:
        raise ValueError(f"has {len(value)} values, but the case has {info.context} steps")
    return value


def _steady(value: Any, info: ValidationInfo) -> Any:
    values = _by_step(value, info)
    if any(other != values[0] for other in values[1:]):
        raise ValueError("varies by step, which is not supported")
    return values[0] if values else value


_Steady = BeforeValidator(_steady)
_Numbers = Annotated[list[Number], BeforeValidator(_by_step)]
_Mws = Annotated[list[Mw], BeforeValidator(_by_step)]
_Flag = Annotated[bool, Field(strict=True), _Steady]
_Hours = Annotated[float, Field(strict=True, ge=0, le=1e7)]
_Penalty = Annotated[Number, Field(gt=0), _Steady]
_Efficiency = Annotated[float, Field(strict=True, gt=0, le=1), _Steady]


class Entry(Record):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, value: Any) -> Any:
        return {key: each for key, each in value.items() if each is not None} if isinstance(value, dict) else value


class Sections(Entry):
    source: Any = Field(None, alias="SOURCE")
    parameters: dict[str, Any] = Field(alias="Parameters")
    buses: dict[str, Any] = Field(alias="Buses", min_length=1)
    generators: dict[str, Any] = Field(alias="Generators", min_length=1)
    lines: dict[str, Any] = Field({}, alias="Transmission lines")
    contingencies: dict[str, Any] = Field({}, alias="Contingencies")
    reserves: dict[str, Any] = Field({}, alias="Reserves")
    loads: dict[str, Any] = Field({}, alias="Price-sensitive loads")
    stores: dict[str, Any] = Field({}, alias="Storage units")


class Parameters(Entry):
    version: str | None = Field(None, alias="Version")
    horizon_min: _Hours | None = Field(None, alias="Time horizon (min)")
    horizon_h: _Hours | None = Field(None, alias="Time horizon (h)")
    time_h: _Hours | None = Field(None, alias="Time (h)")
    step_min: _Hours = Field(60, alias="Time step (min)")
    balance_penalty: _Penalty = Field(1000.0, alias="Power balance penalty ($/MW)")
    reserve_penalty: Annotated[Number, _Steady] = Field(-1.0, alias="Reserve shortfall penalty ($/MW)")
    # A lone scenario has all the weight.
    scenario_name: Any = Field(None, alias="Scenario name")
    scenario_weight: Any = Field(None, alias="Scenario weight")


class Bus(Entry):
    load_mw: _Numbers = Field(alias="Load (MW)")


class Located(Entry):
    bus: str = Field(alias="Bus")


class Unit(Located):
    kind: str = Field("Thermal", alias="Type")
    curve_mw: list[Annotated[Mw, _Steady]] = Field(alias="Production cost curve (MW)", min_length=1)
    curve_cost: list[Annotated[Number, _Steady]] = Field(alias="Production cost curve ($)", min_length=1)
    start_delays_h: list[_Hours] = Field([1.0], alias="Startup delays (h)", min_length=1)
    start_costs: list[Mw] = Field([0.0], alias="Startup costs ($)", min_length=1)
    min_up_h: _Hours = Field(1.0, alias="Minimum uptime (h)")
    min_down_h: _Hours = Field(1.0, alias="Minimum downtime (h)")
    ramp_up_mw: Mw = Field(inf, alias="Ramp up limit (MW)")
    ramp_down_mw: Mw = Field(inf, alias="Ramp down limit (MW)")
    start_limit_mw: Mw = Field(inf, alias="Startup limit (MW)")
    stop_limit_mw: Mw = Field(inf, alias="Shutdown limit (MW)")
    initial_h: Annotated[float, Field(strict=True, ge=-1e7, le=1e7)] = Field(alias="Initial status (h)")
    initial_mw: Number = Field(alias="Initial power (MW)")
    must_run: _Flag = Field(False, alias="Must run?")
    status: Annotated[list[Annotated[bool, Field(strict=True)] | None], BeforeValidator(_by_step)] = Field(
        [None], alias="Commitment status"
    )
    reserves: list[str] = Field([], alias="Reserve eligibility")
    provides_reserve: _Flag | None = Field(None, alias="Provides spinning reserves?")


class Profiled(Located):
    kind: str = Field(alias="Type")
    min_mw: _Mws = Field([0.0], alias="Minimum power (MW)")
    max_mw: _Mws = Field(alias="Maximum power (MW)")
    cost: _Numbers = Field(alias="Cost ($/MW)")


class PricedLoad(Located):
    demand_mw: _Mws = Field(alias="Demand (MW)")
    revenue: _Numbers = Field(alias="Revenue ($/MW)")


class Store(Located):
    min_mwh: _Mws = Field([0.0], alias="Minimum level (MWh)")
    max_mwh: Annotated[Mw, _Steady] = Field(alias="Maximum level (MWh)")
    both_at_once: Annotated[list[bool], BeforeValidator(_by_step)] = Field(
        [True], alias="Allow simultaneous charging and discharging"
    )
    charge_cost: _Numbers = Field(alias="Charge cost ($/MW)")
    discharge_cost: Annotated[Mw, _Steady] = Field(alias="Discharge cost ($/MW)")
    charge_efficiency: _Efficiency = Field(1.0, alias="Charge efficiency")
    discharge_efficiency: _Efficiency = Field(1.0, alias="Discharge efficiency")
    loss_share: Annotated[float, Field(strict=True, ge=0, lt=1), _Steady] = Field(0.0, alias="Loss factor")
    min_charge_mw: _Mws = Field([0.0], alias="Minimum charge rate (MW)")
    max_charge_mw: Annotated[Mw, _Steady] = Field(alias="Maximum charge rate (MW)")
    min_discharge_mw: _Mws = Field([0.0], alias="Minimum discharge rate (MW)")
    max_discharge_mw: Annotated[Mw, _Steady] = Field(alias="Maximum discharge rate (MW)")
    initial_mwh: Mw = Field(0.0, alias="Initial level (MWh)")
    last_min_mwh: Mw = Field(0.0, alias="Last period minimum level (MWh)")
    last_max_mwh: Mw = Field(inf, alias="Last period maximum level (MWh)")


class Line(Entry):
    source: str = Field(alias="Source bus")
    target: str = Field(alias="Target bus")
    susceptance: Number = Field(alias="Susceptance (S)")
    reactance: Any = Field(None, alias="Reactance (ohms)")
    """Flows go by the susceptance alone."""
    limit_mw: _Mws = Field([inf], alias="Normal flow limit (MW)")
    emergency_mw: _Mws = Field([inf], alias="Emergency flow limit (MW)")
    penalty: _Penalty = Field(5000.0, alias="Flow limit penalty ($/MW)")


class Contingency(Entry):
    lines: list[str] = Field([], alias="Affected lines")
    generators: list[str] = Field([], alias="Affected generators")
    units: list[str] = Field([], alias="Affected units")


class Reserve(Entry):
    kind: str = Field(alias="Type")
    amount_mw: _Mws = Field(alias="Amount (MW)")
    penalty: Annotated[Number, _Steady] = Field(-1.0, alias="Shortfall penalty ($/MW)")
    """Below 0, the reserve is a hard rule."""


class UnnamedReserve(Entry):
    """The whole section, before version 0.3."""

    amount_mw: _Mws = Field([0.0], alias="Spinning (MW)")
