"""Reduces each series to one central value for each time, for the summary and the plausibility warnings."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import HOUR, instants
from gridanneal.inputs.site.day.inputs import NO_DEMAND, DayInputs
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.series_checks import FORMS
from gridanneal.model import Floats

_NO_GATE = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Profile:
    """Central values by series and time: the mean of levels or members, or the quantile nearest to the median."""

    rows: pd.DataFrame
    """`series, at, form, mw, step`, sorted by series and time. Times and steps are instants, as in `calendar`."""

    @classmethod
    def of_table(cls, table: SeriesTable, period: tuple[int, int] | None = None, gate: int = _NO_GATE) -> Self:
        """The sound rows of the newest issue."""
        rows = table.newest(table.between(*period) if period else np.arange(len(table.at)), gate)
        rows = rows[~table.faulty[rows]]
        form = np.array(FORMS, object)[table.form[rows]]
        step = np.where(table.resolution[rows] > 0, table.resolution[rows], HOUR)
        frame = table.frame[["series", "mw", "probability", "quantile"]].iloc[rows]
        return cls(_central(frame.assign(at=table.at[rows], form=form, step=step)))

    @classmethod
    def of_day(cls, inputs: DayInputs, kind: str) -> Self:
        """The published steps of the demand or renewable series, as they will be planned."""
        rows = inputs.forecasts
        rows = rows[(rows["kind"] == kind) & (rows["step"] < inputs.published_steps) & (rows["series"] != NO_DEMAND)]
        at = instants(inputs.times.to_series())[rows["step"].to_numpy()]
        return cls(_central(rows.assign(at=at, step=round(inputs.step_h * HOUR))))

    def __bool__(self) -> bool:
        return not self.rows.empty

    def by_series(self) -> pd.DataFrame:
        """`first, end, steps, time, shortest, longest, lowest_mw, peak_mw, mwh, form`, the largest series first."""
        rows = self.rows.assign(mwh=self.rows["mw"] * self.rows["step"] / HOUR, end=self.rows["at"] + self.rows["step"])
        facts = rows.groupby("series").agg(
            first=("at", "min"),
            end=("end", "max"),
            time=("step", "sum"),
            steps=("at", "size"),
            shortest=("step", "min"),
            longest=("step", "max"),
            lowest_mw=("mw", "min"),
            peak_mw=("mw", "max"),
            mwh=("mwh", "sum"),
            form=("form", "last"),
        )
        return facts.sort_values("mwh", ascending=False, kind="stable")

    def total_mw(self) -> pd.Series:
        """By instant. A series with longer steps counts in each shorter one."""
        rows = self.rows
        edges = np.concatenate([rows["at"], rows["at"] + rows["step"]])
        change = pd.Series(np.concatenate([rows["mw"], -rows["mw"]]), edges)
        return change.groupby(level=0).sum().cumsum().loc[np.unique(rows["at"])].round(6)

    def hourly_mw(self) -> pd.Series:
        """The mean by series and hour since 1970."""
        return self.rows.groupby(["series", self.rows["at"] // HOUR])["mw"].mean()


def _central(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["mw"].notna()].reset_index(drop=True)
    groups = rows.groupby(["series", "at"])
    number = groups.ngroup().to_numpy()
    off_median = (rows["quantile"] - 0.5).abs().round(9).fillna(0.0)
    nearest = off_median == off_median.groupby(number).transform("min")
    weight: Floats = (rows["probability"].fillna(1.0) * nearest).to_numpy(float)
    mw = np.bincount(number, weight * rows["mw"].to_numpy(float)) / np.maximum(np.bincount(number, weight), 1e-12)
    first = np.unique(number, return_index=True)[1]
    return rows[["series", "at", "form", "step"]].iloc[first].assign(mw=mw).reset_index(drop=True)
