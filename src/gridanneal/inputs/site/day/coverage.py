"""Works out which rows of a table give each step of a horizon its value, and which gaps may be filled."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.inputs.site.calendar import HOUR, MINUTE, expand_counts
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.timestamps.resolution import starts_of_runs
from gridanneal.model import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Blocks:
    """A block is the rows of one series, time and issue. The last one stands for no block, so that -1 finds it."""

    first: Ints
    count: Ints
    at: Ints
    resolution: Ints
    form: Ints
    faulty: Bools


@dataclass(frozen=True, eq=False)
class StepCoverage:
    """Which block gives each series its value in each step.

    Arrays are [series, step, part]: a step has as many equal parts as it takes for no row to end within one.
    """

    blocks: Blocks
    block: Ints
    """-1 in a gap."""
    towards: Ints
    """In a filled gap, the value lies `share` of the way from `block` to this one."""
    share: Floats
    filled: Bools
    off_grid: Ints
    """The rows that begin between steps."""

    @property
    def missing(self) -> Bools:
        """[series, step]"""
        return np.asarray((self.block < 0).any(axis=2))

    @property
    def forms(self) -> Ints:
        """A position in FORMS, or -1 in a gap."""
        return self.blocks.form[self.block]


def step_coverage(table: SeriesTable, horizon: Horizon) -> StepCoverage:
    """Maps a table's rows onto the steps. Only issues before gate closure count, for the ends of a gap too."""
    step = horizon.step
    margin = -(-(horizon.fill_limit + HOUR) // step) * step if horizon.fill_gaps else 0
    start, end = horizon.start - margin, horizon.end + margin
    rows = table.between(start - HOUR, end)
    rows = rows[(table.issued[rows] < horizon.gate) & (table.at[rows] + np.maximum(table.resolution[rows], 1) > start)]
    resolution = np.where(table.resolution[rows] > 0, table.resolution[rows], step)
    is_off_grid = _is_off_grid(table.at[rows], resolution, horizon)
    off_grid = table.newest(rows[is_off_grid], horizon.gate)
    off_grid = off_grid[(table.at[off_grid] >= horizon.start) & (table.at[off_grid] < horizon.end)]
    blocks = _blocks(table, rows[~is_off_grid], resolution[~is_off_grid])
    part = int(np.gcd.reduce(blocks.resolution, initial=step))
    block = _newest_blocks(table, blocks, horizon.gate, np.arange(start, end, part), part)
    coverage = StepCoverage(blocks, block, block, np.zeros(block.shape), np.zeros(block.shape, dtype=bool), off_grid)
    if horizon.fill_gaps and (block < 0).any():
        coverage = _with_gaps_filled(coverage, table, horizon, np.arange(start, end, part), part)
    inner, shape = slice(margin // part, (horizon.end - start) // part), (len(table.names), horizon.steps, step // part)
    arrays = {
        name: getattr(coverage, name)[:, inner].reshape(shape) for name in ("block", "towards", "share", "filled")
    }
    return replace(coverage, **arrays)


def _is_off_grid(at: Ints, resolution: Ints, horizon: Horizon) -> Bools:
    """The rows that begin between steps. An hourly row at a quarter to counts: it is more likely a slip than meant."""
    fit = np.gcd(resolution, horizon.step)
    since_start = at - horizon.start
    is_coarser = (resolution > horizon.step) & (HOUR % resolution == 0)
    off_its_own = is_coarser & (since_start % resolution != 0) & (at % resolution != 0)
    return off_its_own | (since_start % fit != 0) | ((resolution != horizon.step) & (fit < MINUTE))


def _blocks(table: SeriesTable, rows: Ints, resolution: Ints) -> Blocks:
    heads = np.flatnonzero(starts_of_runs(table.at[rows], table.series[rows], table.issued[rows]))
    first = rows[heads]
    return Blocks(
        first=np.append(first, 0),
        count=np.append(np.diff(heads, append=len(rows)), 0),
        at=np.append(table.at[first], 0),
        resolution=np.append(resolution[heads], 0),
        form=np.append(np.maximum.reduceat(table.form[rows], heads), -1),
        faulty=np.append(np.logical_or.reduceat(table.faulty[rows], heads), False),
    )


def _newest_blocks(table: SeriesTable, blocks: Blocks, gate: int, parts: Ints, part: int) -> Ints:
    """[series, part]. An empty value in a newer issue is a gap: it does not bring back an older one."""
    first, blanks = blocks.first[:-1], table.blanks
    empty = np.arange(*np.searchsorted(blanks.at, [parts[0] - HOUR, parts[-1] + part]))
    empty = empty[blanks.issued[empty] < gate]
    at = np.append(blanks.at[empty], blocks.at[:-1])
    resolution = np.append(blanks.resolution[empty], blocks.resolution[:-1])
    series = np.append(blanks.series[empty], table.series[first])
    order = np.argsort(np.append(blanks.issued[empty], table.issued[first]), kind="stable")
    rank, place = expand_counts(np.maximum(resolution[order] // part, 1))
    place += (at[order][rank] - parts[0]) // part
    inside = (place >= 0) & (place < len(parts))
    newest = np.full((len(table.names), len(parts)), -1)
    np.maximum.at(newest, (series[order][rank[inside]], place[inside]), rank[inside])
    return np.append(np.maximum(order - len(empty), -1), -1)[newest]


def _with_gaps_filled(
    coverage: StepCoverage, table: SeriesTable, horizon: Horizon, parts: Ints, part: int
) -> StepCoverage:
    """Where a series begins or ends within the day, its nearest value is held to the day's edge."""
    blocks, block, places = coverage.blocks, coverage.block, np.arange(len(parts))
    before = np.maximum.accumulate(np.where(block >= 0, places, 0), axis=1)
    after = np.minimum.accumulate(np.where(block >= 0, places, places[-1])[:, ::-1], axis=1)[:, ::-1]
    left, right = np.take_along_axis(block, before, 1), np.take_along_axis(block, after, 1)
    gap_start = np.where(left >= 0, parts[before] + part, horizon.start)
    gap_end = np.where(right >= 0, parts[after], horizon.day_end)
    filled = (block < 0) & (gap_end - gap_start <= horizon.fill_limit) & (parts >= gap_start) & (parts < gap_end)
    low, high = np.searchsorted(table.at, [parts[0], parts[-1] + part])
    for end, beyond in ((left, slice(low)), (right, slice(high, None))):
        if (filled & (end < 0)).any():
            goes_on = np.bincount(table.series[beyond][table.issued[beyond] < horizon.gate], minlength=len(block)) > 0
            filled &= (end >= 0) | ~goes_on[:, None]
    left = np.where(left >= 0, left, right)
    right = np.where((right >= 0) & (horizon.fill_gaps == "linear"), right, left)
    filled &= (left >= 0) & (blocks.form[left] == blocks.form[right]) & ~blocks.faulty[left] & ~blocks.faulty[right]
    # A gap is filled in the series' own steps, so that the day's step makes no difference to it.
    resolution, origin = np.maximum(blocks.resolution[left], 1), blocks.at[left]
    distance = blocks.at[right] - origin + (blocks.resolution[right] - resolution) / 2
    elapsed = (parts - origin) // resolution * resolution
    share = np.where(filled & (left != right), elapsed / np.maximum(distance, 1), 0.0)
    block, towards = np.where(filled, left, block), np.where(filled, right, block)
    return StepCoverage(blocks, block, towards, np.minimum(share, 1.0), filled, coverage.off_grid)
