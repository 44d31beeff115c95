"""Small sites for tests, as DataFrames or written to a folder."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

DAY = date(2030, 1, 1)
_UNIT = {"min_mw": 10.0, "max_mw": 200.0, "cost_per_mwh": 20.0, "start_cost": 100.0, "min_up_h": 1.0, "min_down_h": 1.0}


def units_table(*units):
    """A row for each dict, which gives only what differs from a plain 10 to 200 MW unit. Names: g0, g1, ..."""
    return pd.DataFrame([{"unit": f"g{number}", **_UNIT, **unit} for number, unit in enumerate(units or [{}])])


def series_table(mw=100.0, series="load", *, day=DAY, days=1, minutes=60, timezone="UTC", **columns):
    """Whole local days at one value, or a step for each value of a list. `columns` are added to every row."""
    start, end = (
        (pd.Timestamp(day) + pd.Timedelta(days=n)).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
        for n in (0, days)
    )
    extent = {"periods": len(mw)} if np.ndim(mw) else {"end": end, "inclusive": "left"}
    times = pd.date_range(start, freq=f"{minutes}min", **extent)
    return pd.DataFrame({"time": times, "series": series, "mw": np.asarray(mw, dtype=float), **columns})


def write_table(path, table):
    """In the format of the path's suffix. Text or bytes are written as they are."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(table, str | bytes):
        path.write_bytes(table.encode() if isinstance(table, str) else table)
    elif path.suffix == ".parquet":
        table.to_parquet(path, index=False)
    elif path.suffix == ".xlsx":
        aware = table.select_dtypes("datetimetz")
        table.assign(**{name: aware[name].dt.tz_localize(None) for name in aware}).to_excel(path, index=False)
    else:
        table.to_csv(path, index=False)


def write_site(folder, settings=None, *, suffix="csv", **tables):
    """By default one unit and a flat 100 MW on DAY, in UTC. A table given as None is left out. Returns the folder."""
    folder = Path(folder)
    settings = {"timezone": "UTC", **(settings or {})}
    write_table(folder / "gridanneal.toml", "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items()))
    for name, table in {"units": units_table(), "demand": series_table(), **tables}.items():
        if table is not None:
            write_table(folder / f"{name}.{suffix}", table)
    return folder


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)
