"""A day's inputs built straight from numbers, for tests of the scenarios."""

from datetime import date

import numpy as np
import pandas as pd

from gridanneal.config.settings import Settings
from gridanneal.inputs.site.day.inputs import DayInputs
from support.problems import make_fleet

MIDNIGHT = pd.Timestamp("2030-01-01", tz="UTC")


def forecast_rows(series, mw, **form):
    """`mw` is [step] or [step, level]; `form` is `probability`, `quantile` or `member`. `load...` is demand."""
    mw = np.array(mw, dtype=float).reshape(len(mw), -1)
    columns = {name: np.broadcast_to(values, mw.shape).ravel() for name, values in form.items()}
    return pd.DataFrame(
        {
            "step": np.repeat(np.arange(len(mw)), mw.shape[1]),
            "series": series,
            "kind": "demand" if series.startswith("load") else "renewable",
            "form": next(iter(form), "point"),
            "mw": mw.ravel(),
        }
        | {"probability": np.nan, "quantile": np.nan, "member": None}
        | columns
    )


def history_rows(series, forecast_mw, error_mw):
    """Hourly, up to the day."""
    error_mw = np.array(error_mw, dtype=float)
    time = MIDNIGHT - pd.to_timedelta(np.arange(len(error_mw), 0, -1), unit="h")
    forecast_mw = np.broadcast_to(forecast_mw, error_mw.shape).astype(float)
    return pd.DataFrame(
        {"time": time, "series": series, "forecast_mw": forecast_mw, "actual_mw": forecast_mw + error_mw}
    )


def make_inputs(*forecasts, history=(), published_steps=None, **settings):
    rows = pd.concat(forecasts, ignore_index=True)
    steps = rows["step"].max() + 1
    return DayInputs(
        day=date(2030, 1, 1),
        settings=Settings(timezone="UTC", **settings),
        times=pd.date_range(MIDNIGHT, periods=steps, freq="h"),
        step_h=1.0,
        published_steps=published_steps or steps,
        fleet=make_fleet([{"max_mw": 100}], steps),
        fuels=("",),
        reserve_mw=np.zeros(steps),
        forecasts=rows,
        history=pd.concat([history_rows("", 0, []), *history], ignore_index=True),
        actuals=pd.DataFrame(columns=["step", "series", "mw"]),
    )
