"""The schema of a pglib-uc case file, with every fault named by unit and field."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridanneal.errors import InputError
from gridanneal.inputs.site.findings import refusal
from gridanneal.inputs.site.size_limits import MAX_CASE_BYTES, read_within_limit

_LARGEST = 1e15
"""Beyond this, sums lose whole units and HiGHS takes a number for infinite."""

_Number = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
_Mw = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]
_Hours = Annotated[int, Field(ge=0, le=10**9)]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StartTier(_Record):
    lag: _Hours
    cost: _Mw


class CostPoint(_Record):
    mw: _Mw
    cost: _Number


class Thermal(_Record):
    must_run: bool
    power_output_minimum: _Mw
    power_output_maximum: _Mw
    ramp_up_limit: _Mw
    ramp_down_limit: _Mw
    ramp_startup_limit: _Mw
    ramp_shutdown_limit: _Mw
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    power_output_t0: _Mw
    unit_on_t0: bool
    time_up_t0: _Hours
    time_down_t0: _Hours
    startup: list[StartTier] = Field(min_length=1)
    piecewise_production: list[CostPoint] = Field(min_length=1)


class Renewable(_Record):
    power_output_minimum: list[_Mw]
    power_output_maximum: list[_Mw]


class System(_Record):
    time_periods: int = Field(ge=1)
    demand: list[_Mw]
    reserves: list[_Mw]
    thermal_generators: dict[str, Any] = Field(min_length=1)
    renewable_generators: dict[str, Any]


RecordT = TypeVar("RecordT", bound=_Record)


def load_json(path: Path) -> dict[str, Any]:
    """The file's JSON object. Raises InputError."""
    try:
        document = json.loads(read_within_limit(path, str(path), MAX_CASE_BYTES), object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except OSError as error:
        reason = f"cannot be read ({error.strerror})"
    except (ValueError, RecursionError) as error:
        reason = f"is not valid JSON ({error})"
    else:
        if isinstance(document, dict):
            return document
        reason = "holds no JSON object"
    raise refusal(reason, path, "Give a case in the pglib-uc format")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of two units with one name, `json` would silently keep the last."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
        raise ValueError(f"the key {', '.join(map(repr, repeated))} is repeated")
    return mapping


def parse(record: type[RecordT], value: Any) -> tuple[RecordT | None, list[str]]:
    """The record, or what is wrong with it."""
    try:
        return record.model_validate(value), []
    except ValidationError as error:
        return None, list(_faults(error))


def _faults(error: ValidationError) -> Iterator[str]:
    for details in error.errors():
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in details["loc"]).lstrip(".")
        if details["type"] == "missing":
            yield f"{field} is missing"
        elif details["type"] == "too_short":
            yield f"{field} is empty"
        elif details["type"] in ("model_type", "dict_type"):
            yield f"{field} must be a JSON object".lstrip()
        else:
            yield f"{field} {details['msg'].replace('Input should', 'must')} (it is {details['input']!r:.40})"
