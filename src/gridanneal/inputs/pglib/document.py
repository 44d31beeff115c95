"""The schema of a pglib-uc case file, with every fault named by unit and field."""

import gzip
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.findings import refusal
from gridanneal.inputs.site.formats.archives import gunzipped
from gridanneal.inputs.site.size_limits import MAX_CASE_BYTES, read_within_limit

_GZIP_MARK = b"\x1f\x8b"
_LARGEST = 1e15
"""Beyond this, sums lose whole units and HiGHS takes a number for infinite."""

Number = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
Mw = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]
_Hours = Annotated[int, Field(ge=0, le=10**9)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StartTier(Record):
    lag: _Hours
    cost: Mw


class CostPoint(Record):
    mw: Mw
    cost: Number


class Thermal(Record):
    must_run: bool
    power_output_minimum: Mw
    power_output_maximum: Mw
    ramp_up_limit: Mw
    ramp_down_limit: Mw
    ramp_startup_limit: Mw
    ramp_shutdown_limit: Mw
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    power_output_t0: Mw
    unit_on_t0: bool
    time_up_t0: _Hours
    time_down_t0: _Hours
    startup: list[StartTier] = Field(min_length=1)
    piecewise_production: list[CostPoint] = Field(min_length=1)


class Renewable(Record):
    power_output_minimum: list[Mw]
    power_output_maximum: list[Mw]


class System(Record):
    time_periods: int = Field(ge=1)
    demand: list[Mw]
    reserves: list[Mw]
    thermal_generators: dict[str, Any] = Field(min_length=1)
    renewable_generators: dict[str, Any]


RecordT = TypeVar("RecordT", bound=Record)


def load_json(path: Path) -> dict[str, Any]:
    """The file's JSON object. Raises InputError."""
    try:
        content = read_within_limit(path, str(path), MAX_CASE_BYTES)
        if content.startswith(_GZIP_MARK):
            content = gunzipped(content, str(path), MAX_CASE_BYTES)
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise refusal(f"is a damaged gz file ({error})", path, "Download or pack it again") from None
    except OSError as error:
        reason = f"cannot be read ({error.strerror})"
    except (ValueError, RecursionError) as error:
        reason = f"is not valid JSON ({error})"
    else:
        if isinstance(document, dict):
            return document
        reason = "holds no JSON object"
    raise refusal(reason, path, "Give a case in the format of pglib-uc or UnitCommitment.jl")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of two units with one name, `json` would silently keep the last."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
        raise ValueError(f"the key {', '.join(map(repr, repeated))} is repeated")
    return mapping


def members(document: dict[str, Any], key: str) -> dict[str, Any]:
    return document[key] if isinstance(document.get(key), dict) else {}


def refuse(faults: Iterable[str], path: Path) -> None:
    if findings := [Finding(fault, str(path)) for fault in faults]:
        raise InputError(findings)


def reworded(text: str, fields: Mapping[str, str]) -> str:
    """With each of these words replaced by the case's name for it."""
    return re.sub(r"\w+", lambda word: fields.get(word[0], word[0]), text)


def parse(record: type[RecordT], value: Any, context: object = None) -> tuple[RecordT | None, list[str]]:
    """The record, or what is wrong with it."""
    try:
        return record.model_validate(value, context=context), []
    except ValidationError as error:
        return None, list(_faults(error))


def _faults(error: ValidationError) -> Iterator[str]:
    for details in error.errors():
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in details["loc"]).lstrip(".")
        if details["type"] == "missing":
            yield f"{field} is missing"
        elif details["type"] == "extra_forbidden":
            yield f"{field} is not supported"
        elif details["type"] == "value_error":
            yield f"{field} {details['ctx']['error']}"
        elif details["type"] == "too_short":
            yield f"{field} is empty"
        elif details["type"] in ("model_type", "dict_type"):
            yield f"{field} must be a JSON object".lstrip()
        else:
            yield f"{field} {details['msg'].replace('Input should', 'must')} (it is {details['input']!r:.40})"
