"""The tables of `gridanneal backtest`; docs/backfill.md gives each column's meaning."""

import pandera.pandas as pa
from pandera.typing import Series


class BacktestDays(pa.DataFrameModel):
    day: Series[pa.Date]
    strategy_name: Series[str] = pa.Field(alias="strategy")
    realised_cost: Series[float]
    shortfall_mwh: Series[float] = pa.Field(ge=0)
    start_cost: Series[float]
    unplanned_starts: Series[int] | None = pa.Field(ge=0)
    cost: Series[float]
    gap: Series[float] = pa.Field(nullable=True, ge=0)
    seconds: Series[float] = pa.Field(ge=0)
    solver: Series[str]
    simulated: Series[bool]

    class Config:
        strict = True
        unique = ["day", "strategy"]  # noqa: RUF012


class BacktestSummary(pa.DataFrameModel):
    strategy_name: Series[str] = pa.Field(alias="strategy", unique=True)
    days: Series[int] = pa.Field(ge=1)
    realised_cost: Series[float]
    shortfall_mwh: Series[float] = pa.Field(ge=0)
    seconds: Series[float] = pa.Field(ge=0)
    share_closed: Series[float] = pa.Field(nullable=True)
    best_margin: Series[bool]
    vs_point: Series[float] = pa.Field(nullable=True)
    vs_point_low: Series[float] = pa.Field(nullable=True)
    vs_point_high: Series[float] = pa.Field(nullable=True)
    vs_recourse: Series[float] = pa.Field(nullable=True)
    vs_recourse_low: Series[float] = pa.Field(nullable=True)
    vs_recourse_high: Series[float] = pa.Field(nullable=True)

    class Config:
        strict = True


class BacktestCalibration(pa.DataFrameModel):
    day: Series[pa.Date]
    series: Series[str]
    steps: Series[int] = pa.Field(ge=1)
    coverage_80: Series[float] = pa.Field(ge=0, le=1)
    crps_mw: Series[float]
    mean_abs_error_mw: Series[float] = pa.Field(ge=0)

    class Config:
        strict = True
