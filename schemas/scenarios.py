"""scenarios.parquet and outcomes.parquet: the distributions of each series and of the net load, in each step."""

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.typing import Series


class _ByStep(pa.DataFrameModel):
    day: Series[pa.Date]
    step: Series[int] = pa.Field(ge=0)
    time: Series

    class Config:
        strict = True

    @pa.check("time")
    @classmethod
    def has_a_zone(cls, time: pd.Series) -> bool:
        return isinstance(time.dtype, pd.DatetimeTZDtype)


def _adds_up(table: pd.DataFrame, keys: list[str]) -> bool:
    totals = table.groupby(keys)["probability"].sum()
    return not table.empty and bool(np.allclose(totals, 1, rtol=0, atol=1e-9))


class ScenarioTable(_ByStep):
    series: Series[str]
    kind: Series[str] = pa.Field(isin=["demand", "renewable"])
    mw: Series[float] = pa.Field(gt=-np.inf, lt=np.inf)
    probability: Series[float] = pa.Field(gt=0, le=1)
    filled: Series[bool] | None
    """Whether `fill_gaps` made up the step's forecast. A stored day may lack the column."""

    @pa.dataframe_check
    @classmethod
    def probabilities_add_up(cls, table: pd.DataFrame) -> bool:
        return _adds_up(table, ["series", "step"])


class OutcomeTable(_ByStep):
    outcome: Series[int] = pa.Field(ge=0)
    probability: Series[float] = pa.Field(gt=0, le=1)
    demand_mw: Series[float] = pa.Field(gt=-np.inf, lt=np.inf)
    curtailable_mw: Series[float] = pa.Field(gt=-np.inf, lt=np.inf)
    residual_mw: Series[float] = pa.Field(gt=-np.inf, lt=np.inf)

    @pa.dataframe_check
    @classmethod
    def probabilities_add_up(cls, table: pd.DataFrame) -> bool:
        return _adds_up(table, ["step"])
