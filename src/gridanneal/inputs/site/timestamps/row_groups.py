"""Groups rows into sequences of times, and uses their order to resolve the hour that repeats when clocks go back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY, HOUR
from gridanneal.model import Bools, Floats, Ints

_PROBABILITY_TOLERANCE = 0.002
"""Probabilities may add up to a little more or less than 1."""


@dataclass(frozen=True, eq=False)
class RowGroups:
    """Each row's number by file, series and issue, and by all of its labels (`group`). Each is computed on demand."""

    labels: pd.DataFrame
    values: pd.DataFrame | None

    @cached_property
    def file(self) -> Ints:
        return self._codes("file")

    @cached_property
    def series(self) -> Ints:
        return self._codes("file", "series")

    @cached_property
    def issue(self) -> Ints:
        return self._codes("issued_at")

    @cached_property
    def group(self) -> Ints:
        return self._codes(*(str(name) for name in self.labels if name != "probability"))

    @cached_property
    def has_value(self) -> Bools:
        if self.values is None or not self.values.shape[1]:
            return np.ones(len(self.labels), dtype=bool)
        return self.values.notna().any(axis=1).to_numpy()

    def take(self, rows: Ints) -> "RowGroups":
        return RowGroups(self.labels.iloc[rows], None if self.values is None else self.values.iloc[rows])

    def _codes(self, *names: str) -> Ints:
        if not (present := [name for name in names if name in self.labels]):
            return np.zeros(len(self.labels), np.int64)
        return np.asarray(self.labels.groupby(present, dropna=False, sort=False).ngroup(), np.int64)


def resolve_ambiguous_times(wall: Ints, first: Ints, second: Ints, groups: RowGroups) -> tuple[Bools, Bools]:
    """Which rows take their `second` instant, and which rows of the repeated hour remain ambiguous."""
    ambiguous = first != second
    is_second = np.zeros(len(wall), dtype=bool)
    near = np.flatnonzero(np.isin(wall // DAY, np.unique(wall[ambiguous] // DAY)))
    groups = groups.take(near)
    rows = pd.DataFrame({"wall": wall[near], "first": first[near], "second": second[near]})
    rows["run"] = rows.groupby([groups.group, rows["wall"] // DAY]).ngroup()
    weight = np.ones(len(near))
    if "probability" in groups.labels:
        weight = groups.labels["probability"].fillna(1.0).to_numpy(float)
    attempts = [_by_order(rows, weight, open_ends=True)]
    if (weight != 1).any():  # Each level may be listed through the whole day before the next.
        sweep = (rows.groupby("run")["wall"].diff().abs() > 12 * HOUR).groupby(rows["run"]).cumsum()
        later, sure = _by_order(rows.assign(run=rows.groupby(["run", sweep]).ngroup()), np.ones(len(near)))
        attempts.append((later, _in_all(sure | ~ambiguous[near], rows["run"])))
    if groups.values is not None and groups.values.shape[1]:
        attempts.append(_by_equal_values(rows, groups.values, weight))
    for later, sure in attempts:
        resolved = sure & ambiguous[near]
        is_second[near[resolved]] = later[resolved]
        ambiguous[near[resolved]] = False
    return is_second, ambiguous


def _in_all(mask: Bools, *keys: pd.Series) -> Bools:
    return pd.Series(mask).groupby(list(keys)).transform("all").to_numpy(bool)


def _by_order(rows: pd.DataFrame, weight: Floats, *, open_ends: bool = False) -> tuple[Bools, Bools]:
    """A run resolves the hour if it is monotonic all that day, and lists the hour twice or begins or ends within it."""
    run, repeated = rows["run"], (rows["first"] != rows["second"]).to_numpy()
    same_time = pd.Series(weight).groupby([run, rows["wall"]])
    total, so_far = same_time.transform("sum").to_numpy(), same_time.cumsum().to_numpy()
    twice, once = np.abs(total - 2) < 2 * _PROBABILITY_TOLERANCE, np.abs(total - 1) < _PROBABILITY_TOLERANCE
    hour = rows["wall"].where(repeated).groupby(run).transform("min")
    none_before = _in_all((rows["wall"] >= hour).to_numpy(), run)
    none_after = _in_all(repeated | (rows["wall"] < hour).to_numpy(), run)
    at_edge = once & (none_before != none_after) & open_ends
    later, sure = np.zeros((2, len(rows)), dtype=bool)
    for sign, listed_before in ((-1, total - so_far), (1, so_far - weight)):
        is_second = repeated & np.where(twice, listed_before > 1 - _PROBABILITY_TOLERANCE, none_before)
        moves = rows["first"].where(~is_second, rows["second"]).groupby(run).diff().fillna(0).to_numpy()
        one_way = _in_all(sign * moves >= 0, run)
        later = np.where(one_way, is_second, later)
        sure = sure | (one_way & (twice | at_edge))
    return later, sure


def _by_equal_values(rows: pd.DataFrame, values: pd.DataFrame, weight: Floats) -> tuple[Bools, Bools]:
    """Where both passes hold the same, it does not matter which is which."""
    digest = pd.util.hash_pandas_object(values, index=False).to_numpy()
    alike = rows.groupby(["run", "wall", digest, weight], dropna=False)["wall"]
    total = pd.Series(weight).groupby([rows["run"], rows["wall"]]).transform("sum").to_numpy()
    paired = _in_all(alike.transform("size").to_numpy() % 2 == 0, rows["run"], rows["wall"])
    return alike.cumcount().to_numpy() % 2 == 1, paired & (np.abs(total - 2) < 2 * _PROBABILITY_TOLERANCE)
