"""The settings of a site, as in gridanneal.toml."""

import re
from collections.abc import Iterable, Mapping
from datetime import time
from difflib import get_close_matches
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from gridanneal.config.input_spec import InputSpec
from gridanneal.config.solvers import SOLVERS
from gridanneal.errors import Finding, InputError
from gridanneal.model import MODELS


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most likely stands for, whatever its letter case."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    matches = get_close_matches(name.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[matches[0]] if matches else None


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _one_or_many(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value


_Number = Annotated[float, BeforeValidator(_no_boolean)]
_Whole = Annotated[int, BeforeValidator(_no_boolean)]
_Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_many)]


class Settings(BaseModel):
    """Every key of gridanneal.toml; docs/site.md gives their meanings.

    A price that is not set follows the currency, so a copy must keep `model_fields_set`: dump with `exclude_unset`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    timezone: str
    horizon_h: _Number | None = Field(default=None, gt=0, le=25)
    lookahead_h: _Number = Field(default=0.0, ge=0, le=168)
    step_minutes: _Whole | None = None
    """None: each day takes the finest step among its forecasts."""
    fill_gaps: Literal["linear", "previous"] | None = None
    fill_limit_h: _Number = Field(default=2.0, gt=0, le=24)
    shortfall_price: _Number = Field(default=10_000.0, gt=0)
    surplus_price: _Number = Field(default=1_000.0, ge=0)
    curtailment_price: _Number = Field(default=0.0, ge=0)
    reserve_price: _Number | None = Field(default=None, gt=0)
    """None: a tenth of `shortfall_price`. `config.prices` gives the prices that a day is planned with."""
    hard_reserve: bool = Field(default=False, strict=True)
    security: Literal["none", "n-1"] = "none"
    overload_price: _Number | None = Field(default=None, gt=0)
    """None makes the lines' limits hard."""
    models: _Names = MODELS
    solvers: _Names = ("anneal",)
    time_limit_s: _Number | None = Field(default=None, gt=0)
    seed: _Whole = Field(default=0, ge=0, lt=2**63)
    reads: _Whole | None = Field(default=None, ge=1)
    gap: _Number = Field(default=1e-4, ge=0, lt=1)
    warm_start: bool = Field(default=False, strict=True)
    bits: _Whole = Field(default=10, ge=1, le=30)
    recipe: Literal["tuned", "paper"] = "tuned"
    decompose: Literal["auto", "always", "never"] = "auto"
    sampler_variables: _Whole | None = Field(default=None, ge=1, le=2000)
    """None: what the sampler takes, and at most 140."""
    sampler_problems: _Whole = Field(default=40, ge=1, le=100_000)
    sampler_start: Literal["prices", "cold"] = "prices"
    keep_qubos: bool = Field(default=False, strict=True)
    levels: _Whole = Field(default=20, ge=1, le=1000)
    scenarios: _Whole = Field(default=40, ge=1, le=1000)
    """The most outcomes of the net load in a step."""
    capacity_mw: dict[str, float] = Field(default_factory=dict)
    """By series: the most that a learned or assumed spread may reach."""
    forecast_error: float | dict[str, float] | None = None
    """Standard deviation over the forecast, for point forecasts with no history: one number, or one a series."""
    history_days: _Whole = Field(default=365, ge=0, le=36_600)
    gate_closure: time | None = None
    """Local time on the day before. None: the midnight at which the day begins."""
    must_take: _Names = ()
    storage_end: Literal["initial", "free"] = "initial"
    relaxed_within_storage: bool = Field(default=False, strict=True)
    risk_weight: _Number = Field(default=0.0, ge=0, le=1)
    risk_level: _Number = Field(default=0.9, ge=0, lt=1)
    cron: str = "0 9 * * *"
    forecast_wait_min: _Number = Field(default=120.0, ge=0, le=1440)
    forecast_poll_s: _Number = Field(default=60.0, gt=0, le=3600)
    qpu_budget_s: _Number = Field(default=5.0, ge=0)
    qpu_timeout_s: _Number = Field(default=60.0, gt=0, le=86_400)
    qpu_max_jobs: _Whole = Field(default=2, ge=1)
    qpu_secret: str | None = None
    """The name of a Prefect Secret block, never the token itself: settings are published in run.json."""
    qpu_sim_topology: Literal["pegasus", "zephyr"] = "pegasus"
    qpu_sim_dead_share: _Number = Field(default=0.02, ge=0, le=0.2)
    qpu_sim_noise: _Number = Field(default=0.0, ge=0, le=1)
    input: tuple[InputSpec, ...] = ()

    @field_validator("input", mode="before")
    @classmethod
    def _one_or_many_inputs(cls, value: Any) -> Any:
        return [value] if isinstance(value, Mapping) else value

    @field_validator("qpu_secret")
    @classmethod
    def _block_name(cls, name: str | None) -> str | None:
        if name is not None and (not re.fullmatch("[a-z0-9-]+", name) or re.search("[0-9a-f]{24}", name)):
            raise ValueError("must name a Prefect Secret block (lower case, digits and dashes), not hold the token")
        return name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            zones = sorted(available_timezones())
            by_city = {zone.rpartition("/")[2]: zone for zone in zones}
            guess = nearest(name, zones, 0.8) or by_city.get(nearest(name, by_city, 0.8) or "", "Europe/Berlin")
            raise ValueError(f"must name an IANA time zone, such as {guess!r}") from None
        return name

    @field_validator("step_minutes")
    @classmethod
    def _divides_an_hour(cls, minutes: int | None) -> int | None:
        if minutes is not None and (minutes < 5 or 60 % minutes):
            raise ValueError("must be 5, 6, 10, 12, 15, 20, 30 or 60")
        return minutes

    @field_validator("models", "solvers")
    @classmethod
    def _known_names(cls, names: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        known = MODELS if info.field_name == "models" else SOLVERS
        choices = ", ".join(known)
        if not names:
            raise ValueError(f"needs at least one of {choices}")
        if unknown := [name for name in names if name not in known]:
            raise ValueError(f"has no {' or '.join(map(repr, unknown))}; choose from {choices}")
        return tuple(dict.fromkeys(names))

    @field_validator("forecast_error", mode="before")
    @classmethod
    def _shares(cls, value: Any) -> Any:
        shares = value.values() if isinstance(value, Mapping) else [] if value is None else [value]
        if not all(isinstance(s, int | float) and not isinstance(s, bool) and 0 <= s <= 1 for s in shares):
            raise ValueError("must be a share from 0 to 1 (0.05 for 5%), or a table of such shares by series")
        return value

    @field_validator("capacity_mw", mode="before")
    @classmethod
    def _capacities(cls, value: Any) -> Any:
        if not isinstance(value, Mapping) or not all(
            isinstance(mw, int | float) and not isinstance(mw, bool) and mw > 0 for mw in value.values()
        ):
            raise ValueError("must be a table of positive MW by series, such as { wind = 800 }")
        return value

    @field_validator("gate_closure", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> time | None:
        if value is None or value == "24:00":
            return None
        try:
            clock = value if isinstance(value, time) else time.fromisoformat(value)
        except (TypeError, ValueError):
            clock = None
        if clock is None or clock.tzinfo is not None:
            raise ValueError('must be a local time on the day before, such as "12:00"')
        return clock

    @classmethod
    def from_values(cls, values: Mapping[str, Any], file: str | None = None) -> "Settings":
        """Raises InputError with every problem."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            raise InputError(_finding(details, file) for details in error.errors()) from None

    def with_overrides(self, **values: Any) -> "Settings":
        """A copy with the given values, leaving out those that are None. Raises InputError."""
        given = {key: value for key, value in values.items() if value is not None}
        return self.from_values(self.model_dump(exclude_unset=True) | given)


def _finding(details: ErrorDetails, file: str | None) -> Finding:
    key = str(details["loc"][0])
    reason = details["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if key == "input" and len(details["loc"]) > 1:
        return _input_finding(details, reason, file)
    if details["type"] == "extra_forbidden":
        guess = nearest(key, Settings.model_fields)
        remedy = f"Did you mean {guess}?" if guess else f"The settings are {', '.join(Settings.model_fields)}"
        return Finding(f"unknown setting {key}", file, remedy=remedy)
    if details["type"] == "missing":
        return Finding(f"{key} is not set", file, remedy='Add a line such as timezone = "Europe/Berlin"')
    if key == "qpu_secret":
        return Finding(f"{key} {reason}", file)  # the value may be a token
    return Finding(f"{key} {reason.replace('valid tuple', 'list of names')} (it is {details['input']!r})", file)


def _input_finding(details: ErrorDetails, reason: str, file: str | None) -> Finding:
    _, number, *keys = details["loc"]
    place, key = f"[[input]] {int(number) + 1}", ".".join(map(str, keys))
    if details["type"] == "extra_forbidden":
        guess = nearest(key, InputSpec.model_fields)
        remedy = f"Did you mean {guess}?" if guess else f"The keys are {', '.join(InputSpec.model_fields)}"
        if key in Settings.model_fields:
            remedy = "It is a setting of the whole site: move it above the first [[input]]"
        return Finding(f"{place}: unknown key {key}", file, remedy=remedy)
    if details["type"] == "missing":
        return Finding(f"{place}: {key} is not set", file, remedy='Add a line such as table = "demand"')
    if not key:
        return Finding(f"{place}: {reason}", file)
    reason = reason.replace("a valid dictionary", 'a table such as { name = "Column" }')
    return Finding(f"{place}: {key} {reason} (it is {details['input']!r})", file)
