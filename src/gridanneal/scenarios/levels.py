"""Discrete distributions as padded arrays, and mean-preserving scenario reduction. A level is a support point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridanneal.model import Floats, Ints


@dataclass(frozen=True)
class Levels:
    """One entry a level, in any order. A cell is one series in one step: `series * steps + step`."""

    cell: Ints
    mw: Floats
    probability: Floats

    @classmethod
    def of_series(cls, series: int, mw: Floats, probability: Floats) -> "Levels":
        """From `mw[step, level]`, and a probability by level. Levels that coincide become one."""
        steps, width = mw.shape
        cell = np.repeat(series * steps + np.arange(steps), width)
        flat_mw = mw.ravel()
        first = np.flatnonzero(np.append(True, (np.diff(cell) != 0) | (np.diff(flat_mw) != 0)))
        return cls(cell[first], flat_mw[first], np.add.reduceat(np.tile(probability, steps), first))

    @classmethod
    def joined(cls, parts: Sequence["Levels"]) -> "Levels":
        return cls(
            np.concatenate([part.cell for part in parts]),
            np.concatenate([part.mw for part in parts]),
            np.concatenate([part.probability for part in parts]),
        )

    def __getitem__(self, which: np.ndarray) -> "Levels":
        return Levels(self.cell[which], self.mw[which], self.probability[which])


@dataclass(frozen=True)
class Joint:
    """Series that move together. In member `m`, the `n`th of them takes `mw[n, step, pick[n, m]]`."""

    series: Ints
    mw: Floats
    pick: Ints
    probability: Floats
    """[step, member]"""


def tail_heavy_edges(count: int) -> Floats:
    """Cuts 0 to 1 into `count` slices of probability that narrow towards both ends, since the tails decide costs."""
    return (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2


def lay_out(levels: Levels, most: int) -> tuple[Floats, Floats]:
    """Values and probabilities as [cell, level]: rising, at most `most` in a cell, and none of them impossible."""
    levels = levels[levels.probability > 0]
    overfull = np.bincount(levels.cell)[levels.cell] > most
    if overfull.any():
        levels = Levels.joined([levels[~overfull], _reduced(levels[overfull], most)])
    mw, probability = _padded(levels)
    return mw, probability / probability.sum(axis=1, keepdims=True)


def pool(group: Ints, probability: Floats, *values: Floats) -> tuple[Floats, ...]:
    """Merges the entries of each row by `group`. Returns each group's probability, then its mean of each value."""
    rows, width = len(group), int(group.max()) + 1
    index = (group + width * np.arange(rows)[:, None]).ravel()
    mass = np.bincount(index, probability.ravel(), rows * width)
    divisor = np.where(mass > 0, mass, 1.0)
    means = (np.bincount(index, (probability * value).ravel(), rows * width) / divisor for value in values)
    return tuple(np.asarray(column, dtype=float).reshape(rows, width) for column in (mass, *means))


def merge_neighbours(most: int, probability: Floats, rising_mw: Floats, *values: Floats) -> tuple[Floats, ...]:
    """Leaves `most` entries in each row that has more. Returns them as `pool` does; filler must come last."""
    columns: tuple[Floats, ...] = (probability, rising_mw, *values)
    while (excess := np.maximum((columns[0] > 0).sum(axis=1) - most, 0)).any():
        columns = pool(_neighbour_groups(columns[1], columns[0], excess), *columns)
    return columns


def padding_index(counts: Ints) -> Ints:
    """[row, position]: the position itself within a row's count, and the row's last position beyond it."""
    return np.minimum(np.arange(counts.max()), counts[:, None] - 1)


def _padded(levels: Levels) -> tuple[Floats, Floats]:
    """A row for each cell that has levels, in the cells' order."""
    cell_step, mw_step = np.diff(levels.cell), np.diff(levels.mw)
    if ((cell_step < 0) | ((cell_step == 0) & (mw_step < 0))).any():
        levels = levels[np.lexsort((levels.mw, levels.cell))]
    _, first, counts = np.unique(levels.cell, return_index=True, return_counts=True)
    position = padding_index(counts)
    entry = first[:, None] + position
    return levels.mw[entry], np.where(position == np.arange(counts.max()), levels.probability[entry], 0.0)


def _reduced(levels: Levels, most: int) -> Levels:
    mw, probability = _padded(levels)
    probability, mw = merge_neighbours(most, probability, mw)
    cell = np.broadcast_to(np.unique(levels.cell)[:, None], mw.shape)
    return Levels(cell, mw, probability)[probability > 0]


def _neighbour_groups(mw: Floats, probability: Floats, excess: Ints) -> Ints:
    """Pairs up the neighbours whose merging loses the least variance (Ward), so lone tails and peaks stay apart."""
    left, right = probability[:, :-1], probability[:, 1:]
    real = right > 0
    loss = np.where(real, left * right / np.where(real, left + right, 1.0) * np.diff(mw) ** 2, np.inf)
    cheap = loss.argsort(axis=1, kind="stable").argsort(axis=1) < (excess[:, None] + 1) // 2
    position = np.arange(cheap.shape[1])
    # Along a run of cheap pairs only every other one merges, so that no level joins two pairs at once.
    place_in_run = position - np.maximum.accumulate(np.where(cheap, -1, position), axis=1)
    merges = ~real | (place_in_run % 2 == 1)
    return np.pad(np.cumsum(~merges, axis=1), ((0, 0), (1, 0)))
