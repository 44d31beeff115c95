"""Digests of what a day's plan depends on, so that a backfill can tell whether planning it again could change it."""

import json
from dataclasses import fields, is_dataclass
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.config.prices import prices_for
from gridanneal.config.settings import Settings
from gridanneal.inputs.site import DayInputs
from gridanneal.model import Floats
from gridanneal.planning.candidates import has_sampler
from gridanneal.util.arrays import is_unset

_WITHOUT_EFFECT = {"cron", "forecast_poll_s", "forecast_wait_min", "qpu_secret", "qpu_max_jobs", "qpu_timeout_s"}
_WITHOUT_EFFECT |= {"input"}  # A mapping acts only through the rows that it gives, which have their own digest.
_WITHOUT_EFFECT |= {"keep_qubos"}  # It changes no plan. A backfill looks at it separately.
_OF_SAMPLERS = {"sampler_variables", "sampler_problems", "sampler_start"}
_OF_ONE_SOLVER = {"qpu": {"qpu_budget_s"}, "qpu-sim": {"qpu_sim_topology", "qpu_sim_dead_share", "qpu_sim_noise"}}


def fingerprint(inputs: DayInputs, outage_rate: Floats, state: pd.DataFrame | None) -> dict[str, str]:
    used = _set_values(inputs, "settings", "warnings")
    # The settings' digest cannot tell a default that was written down from one that follows the currency.
    if (prices := prices_for(inputs.settings, inputs.fleet, inputs.markets)).raised:
        used += [prices.shortfall, prices.surplus]
    return {
        "settings": settings_digest(inputs.settings),
        "starting_state": state_digest(state),
        "inputs": _digest(*used, outage_rate),
    }


def settings_digest(settings: Settings) -> str:
    unused = _WITHOUT_EFFECT.union(*(keys for name, keys in _OF_ONE_SOLVER.items() if name not in settings.solvers))
    if not has_sampler(settings):
        unused |= _OF_SAMPLERS
    # Without the defaults, a setting that a later version adds changes no digest.
    return _digest(settings.model_dump(mode="json", exclude=unused, exclude_defaults=True))


def state_digest(state: pd.DataFrame | None) -> str:
    return _digest(state)


def _set_values(record: Any, *left_out: str) -> list[Any]:
    """An optional field comes with its name, so that it cannot be taken for another."""
    kept = [field for field in fields(record) if field.name not in left_out and not is_unset(record, field)]
    return [part for field in kept for part in [*[field.name] * bool(field.metadata), getattr(record, field.name)]]


def _digest(*values: Any) -> str:
    return sha256(b"".join(sha256(_as_bytes(value)).digest() for value in values)).hexdigest()


def _as_bytes(value: Any) -> bytes:
    """The same for equal values, whatever file format, time unit or process they come from."""
    if is_dataclass(value):
        return _digest(*_set_values(value)).encode()
    if isinstance(value, pd.DataFrame):
        return _digest(*(part for column in value.items() for part in column)).encode()
    if isinstance(value, pd.Series | pd.Index):
        if isinstance(value.dtype, pd.DatetimeTZDtype):
            return pd.DatetimeIndex(value).tz_convert(None).to_numpy("datetime64[us]").tobytes()
        if pd.api.types.is_numeric_dtype(value):
            return _as_bytes(value.to_numpy(float, na_value=np.nan))
        codes, texts = pd.factorize(value)
        return _digest(codes, texts.tolist()).encode()
    if isinstance(value, np.ndarray):
        # NaN and zero each have several bit patterns.
        return str(value.shape).encode() + np.where(np.isnan(value), np.nan, value + 0.0).astype("<f8").tobytes()
    return json.dumps(value, sort_keys=True, default=str).encode()
