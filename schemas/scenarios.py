"""scenarios.parquet: the discrete distribution of each series in each step."""

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.typing import Series


class ScenarioTable(pa.DataFrameModel):
    day: Series[pa.Date]
    step: Series[int] = pa.Field(ge=0)
    time: Series
    series: Series[str]
    kind: Series[str] = pa.Field(isin=["demand", "renewable"])
    mw: Series[float] = pa.Field(gt=-np.inf, lt=np.inf)
    probability: Series[float] = pa.Field(gt=0, le=1)

    class Config:
        strict = True

    @pa.check("time")
    @classmethod
    def has_a_zone(cls, time: pd.Series) -> bool:
        return isinstance(time.dtype, pd.DatetimeTZDtype)

    @pa.dataframe_check
    @classmethod
    def probabilities_add_up(cls, table: pd.DataFrame) -> bool:
        totals = table.groupby(["series", "step"])["probability"].sum()
        return not table.empty and bool(np.allclose(totals, 1, rtol=0, atol=1e-9))
