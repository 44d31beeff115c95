"""Works out which rows of a table give each step of a horizon its value, and which gaps may be filled."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.inputs.site.calendar import HOUR, MINUTE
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
    span: Ints
    form: Ints
    faulty: Bools


@dataclass(frozen=True, eq=False)
class Cover:
    """Arrays are [series, step, part]: a step has as many equal parts as it takes for no row to end within one."""

    blocks: Blocks
    block: Ints
    """-1 in a gap."""
    towards: Ints
    """In a filled gap, the value lies `share` of the way from `block` to this one."""
    share: Floats
    filled: Bools
    stray: Ints
    """The rows that begin between steps."""

    @property
    def missing(self) -> Bools:
        """[series, step]"""
        return np.asarray((self.block < 0).any(axis=2))

    @property
    def forms(self) -> Ints:
        """A position in FORMS, or -1 in a gap."""
        return self.blocks.form[self.block]


def cover(table: SeriesTable, horizon: Horizon) -> Cover:
    """Only what was issued before the gate counts, for the ends of a gap too."""
    step = horizon.step
    margin = -(-(horizon.fill_limit + HOUR) // step) * step if horizon.fill_gaps else 0
    start, end = horizon.start - margin, horizon.end + margin
    rows = table.between(start - HOUR, end)
    rows = rows[(table.issued[rows] < horizon.gate) & (table.at[rows] + np.maximum(table.span[rows], 1) > start)]
    span = np.where(table.span[rows] > 0, table.span[rows], step)
    is_stray = _is_stray(table.at[rows], span, horizon)
    stray = table.newest(rows[is_stray], horizon.gate)
    stray = stray[(table.at[stray] >= horizon.start) & (table.at[stray] < horizon.end)]
    blocks = _blocks(table, rows[~is_stray], span[~is_stray])
    part = int(np.gcd.reduce(blocks.span, initial=step))
    block = _newest_blocks(table, blocks, horizon.gate, np.arange(start, end, part), part)
    found = Cover(blocks, block, block, np.zeros(block.shape), np.zeros(block.shape, dtype=bool), stray)
    if horizon.fill_gaps and (block < 0).any():
        found = _with_gaps_filled(found, table, horizon, np.arange(start, end, part), part)
    inner, shape = slice(margin // part, (horizon.end - start) // part), (len(table.names), horizon.steps, step // part)
    arrays = {name: getattr(found, name)[:, inner].reshape(shape) for name in ("block", "towards", "share", "filled")}
    return replace(found, **arrays)


def _is_stray(at: Ints, span: Ints, horizon: Horizon) -> Bools:
    """An hourly row at a quarter to is on the day's quarter-hours, but more likely a slip than a step of its own."""
    fit = np.gcd(span, horizon.step)
    off_its_own = (span > horizon.step) & (HOUR % span == 0) & ((at - horizon.start) % span != 0) & (at % span != 0)
    return off_its_own | ((at - horizon.start) % fit != 0) | ((span != horizon.step) & (fit < MINUTE))


def _blocks(table: SeriesTable, rows: Ints, span: Ints) -> Blocks:
    heads = np.flatnonzero(starts_of_runs(table.at[rows], table.series[rows], table.issued[rows]))
    first = rows[heads]
    return Blocks(
        first=np.append(first, 0),
        count=np.append(np.diff(heads, append=len(rows)), 0),
        at=np.append(table.at[first], 0),
        span=np.append(span[heads], 0),
        form=np.append(np.maximum.reduceat(table.form[rows], heads), -1),
        faulty=np.append(np.logical_or.reduceat(table.faulty[rows], heads), False),
    )


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """For counts of 2 and 3: the owners 0 0 1 1 1, and the places 0 1 0 1 2."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _newest_blocks(table: SeriesTable, blocks: Blocks, gate: int, parts: Ints, part: int) -> Ints:
    """[series, part]. An empty value in a newer issue is a gap: it does not bring back an older one."""
    first, blanks = blocks.first[:-1], table.blanks
    empty = np.arange(*np.searchsorted(blanks.at, [parts[0] - HOUR, parts[-1] + part]))
    empty = empty[blanks.issued[empty] < gate]
    at, span = np.append(blanks.at[empty], blocks.at[:-1]), np.append(blanks.span[empty], blocks.span[:-1])
    series = np.append(blanks.series[empty], table.series[first])
    order = np.argsort(np.append(blanks.issued[empty], table.issued[first]), kind="stable")
    rank, place = spread(np.maximum(span[order] // part, 1))
    place += (at[order][rank] - parts[0]) // part
    inside = (place >= 0) & (place < len(parts))
    newest = np.full((len(table.names), len(parts)), -1)
    np.maximum.at(newest, (series[order][rank[inside]], place[inside]), rank[inside])
    return np.append(np.maximum(order - len(empty), -1), -1)[newest]


def _with_gaps_filled(found: Cover, table: SeriesTable, horizon: Horizon, parts: Ints, part: int) -> Cover:
    """Where a series begins or ends within the day, its nearest value is held to the day's edge."""
    blocks, block, places = found.blocks, found.block, np.arange(len(parts))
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
    span, origin = np.maximum(blocks.span[left], 1), blocks.at[left]
    distance = blocks.at[right] - origin + (blocks.span[right] - span) / 2
    share = np.where(filled & (left != right), (parts - origin) // span * span / np.maximum(distance, 1), 0.0)
    block, towards = np.where(filled, left, block), np.where(filled, right, block)
    return Cover(blocks, block, towards, np.minimum(share, 1.0), filled, found.stray)
