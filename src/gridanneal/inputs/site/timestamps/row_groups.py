"""Tells the runs of times in a table apart, and by their order the two passes through a repeated hour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY, HOUR
from gridanneal.model import Bools, Floats, Ints

_SLACK = 0.002
"""Probabilities may add up to a little more or less than 1."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """By row. Most files need only `file`, so each is worked out when it is first asked for."""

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
    def track(self) -> Ints:
        return self._codes(*(str(name) for name in self.labels if name != "probability"))

    @cached_property
    def has_value(self) -> Bools:
        if self.values is None or not self.values.shape[1]:
            return np.ones(len(self.labels), dtype=bool)
        return self.values.notna().any(axis=1).to_numpy()

    def take(self, rows: Ints) -> "Tracks":
        return Tracks(self.labels.iloc[rows], None if self.values is None else self.values.iloc[rows])

    def _codes(self, *names: str) -> Ints:
        if not (present := [name for name in names if name in self.labels]):
            return np.zeros(len(self.labels), np.int64)
        return np.asarray(self.labels.groupby(present, dropna=False, sort=False).ngroup(), np.int64)


def settle_repeats(wall: Ints, first: Ints, second: Ints, tracks: Tracks) -> tuple[Bools, Bools]:
    """Which rows take their `second` instant, and which of the repeated hour's rows are not settled."""
    unsure = first != second
    is_second = np.zeros(len(wall), dtype=bool)
    near = np.flatnonzero(np.isin(wall // DAY, np.unique(wall[unsure] // DAY)))
    tracks = tracks.take(near)
    rows = pd.DataFrame({"wall": wall[near], "first": first[near], "second": second[near]})
    rows["run"] = rows.groupby([tracks.track, rows["wall"] // DAY]).ngroup()
    weight = np.ones(len(near))
    if "probability" in tracks.labels:
        weight = tracks.labels["probability"].fillna(1.0).to_numpy(float)
    attempts = [_by_order(rows, weight, open_ends=True)]
    if (weight != 1).any():  # Each level may be listed through the whole day before the next.
        sweep = (rows.groupby("run")["wall"].diff().abs() > 12 * HOUR).groupby(rows["run"]).cumsum()
        later, sure = _by_order(rows.assign(run=rows.groupby(["run", sweep]).ngroup()), np.ones(len(near)))
        attempts.append((later, _in_all(sure | ~unsure[near], rows["run"])))
    if tracks.values is not None and tracks.values.shape[1]:
        attempts.append(_by_equal_values(rows, tracks.values, weight))
    for later, sure in attempts:
        settled = sure & unsure[near]
        is_second[near[settled]] = later[settled]
        unsure[near[settled]] = False
    return is_second, unsure


def _in_all(mask: Bools, *keys: pd.Series) -> Bools:
    return pd.Series(mask).groupby(list(keys)).transform("all").to_numpy(bool)


def _by_order(rows: pd.DataFrame, weight: Floats, *, open_ends: bool = False) -> tuple[Bools, Bools]:
    """A run settles the hour if it goes one way all that day, and lists it twice or begins or ends within it."""
    run, repeated = rows["run"], (rows["first"] != rows["second"]).to_numpy()
    same_time = pd.Series(weight).groupby([run, rows["wall"]])
    total, so_far = same_time.transform("sum").to_numpy(), same_time.cumsum().to_numpy()
    twice, once = np.abs(total - 2) < 2 * _SLACK, np.abs(total - 1) < _SLACK
    hour = rows["wall"].where(repeated).groupby(run).transform("min")
    none_before = _in_all((rows["wall"] >= hour).to_numpy(), run)
    none_after = _in_all(repeated | (rows["wall"] < hour).to_numpy(), run)
    at_edge = once & (none_before != none_after) & open_ends
    later, sure = np.zeros((2, len(rows)), dtype=bool)
    for sign, listed_before in ((-1, total - so_far), (1, so_far - weight)):
        is_second = repeated & np.where(twice, listed_before > 1 - _SLACK, none_before)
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
    return alike.cumcount().to_numpy() % 2 == 1, paired & (np.abs(total - 2) < 2 * _SLACK)
