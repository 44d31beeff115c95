"""The distribution of the net load, by convolving series and merging as it goes: never by listing combinations."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from gridanneal.model import Floats, Forecast, Outcomes
from gridanneal.scenarios.levels import Joint, merge_neighbours, padding_index, pool

_WORKING_BINS = 200
_BINS_PER_OUTCOME = 5
"""Many bins stay empty, and the last merging needs a choice."""
_FEWEST_BINS = 16
_MOST_SORTED = 4096
"""Looking for outcomes that coincide takes a sort, which pays only where few enough might be left."""
_SAME_MW = 1e-9
"""Outcomes this close differ by rounding only."""
_BIN_SCALE_SD = 2.5
"""Bins are narrowest at the mean and widen beyond this many standard deviations, with no end to their reach."""


class _Atoms(NamedTuple):
    """Arrays are [step, atom], in no order. Atoms of probability 0 are filler."""

    probability: Floats
    demand_mw: Floats
    curtailable_mw: Floats

    @property
    def width(self) -> int:
        return self.probability.shape[1]

    @property
    def residual_mw(self) -> Floats:
        return self.demand_mw - self.curtailable_mw


def net_load_outcomes(forecast: Forecast, joints: Sequence[Joint] = (), most: int = _WORKING_BINS) -> Outcomes:
    """At most `most` outcomes in a step. Series are independent, but for those within one of `joints`."""
    alone = np.ones(len(forecast.series), dtype=bool)
    for joint in joints:
        alone[joint.series] = False
    certain = alone & (forecast.level_count == 1)
    parts = [_joint_atoms(forecast, joint) for joint in joints]
    parts += [_series_atoms(forecast, int(series)) for series in np.flatnonzero(alone & ~certain)]

    base = forecast.net_load(forecast.level_mw[:, :, 0] * certain[:, None])
    total = _Atoms(np.ones((len(base.demand_mw), 1)), base.demand_mw[:, None], base.curtailable_mw[:, None])
    # Summed apart, each side varies in one quantity only, so merging by residual blurs nothing until they meet.
    sides = [[part for part in parts if bool(part.curtailable_mw.any()) == wanted] for wanted in (False, True)]
    bins = max(_WORKING_BINS, _BINS_PER_OUTCOME * most)
    for side, other in zip(sides, sides[::-1], strict=True):
        if side:
            side_bins = max(_WORKING_BINS, bins // prod(part.width for part in other))
            total = _compacted(_convolved(total, _sum(side, len(side), side_bins)), bins)
    total = _distinct(total)
    probability, _, *means = merge_neighbours(most, total.probability, total.residual_mw, *total[1:])
    return _as_outcomes(_Atoms(probability, *means))


def _split(forecast: Forecast, series: int, mw: Floats) -> tuple[Floats, Floats]:
    """What `mw[step, atom]` of a series adds to the demand, and to what can be curtailed."""
    if forecast.is_demand[series]:
        return mw, np.zeros_like(mw)
    must_take_mw = mw * forecast.must_take_share[series, :, None]
    return -must_take_mw, mw - must_take_mw


def _series_atoms(forecast: Forecast, series: int) -> _Atoms:
    real = slice(forecast.level_count[series])
    return _Atoms(forecast.probability[series, :, real], *_split(forecast, series, forecast.level_mw[series, :, real]))


def _joint_atoms(forecast: Forecast, joint: Joint) -> _Atoms:
    totals_mw = np.zeros((2, *joint.probability.shape))
    for series, mw, pick in zip(joint.series, joint.mw, joint.pick, strict=True):
        for total_mw, part_mw in zip(totals_mw, _split(forecast, series, mw), strict=True):
            if part_mw.any():
                total_mw += part_mw[:, pick]
    return _Atoms(joint.probability, *totals_mw)


def _sum(parts: Sequence[_Atoms], all_parts: int, bins: int | None = None) -> _Atoms:
    """By halves: adding small series one by one to a binned total would lose each one's spread inside a bin."""
    half = len(parts) // 2
    total = _convolved(_sum(parts[:half], all_parts), _sum(parts[half:], all_parts)) if half else parts[0]
    # Bins in proportion to a partial sum's spread give every round of halving the same work.
    return _compacted(total, bins or max(_FEWEST_BINS, int(_WORKING_BINS * np.sqrt(len(parts) / all_parts))))


def _convolved(one: _Atoms, other: _Atoms) -> _Atoms:
    operations = (np.multiply, np.add, np.add)
    columns = zip(operations, one, other, strict=True)
    return _Atoms(*(operation(a[:, :, None], b[:, None, :]).reshape(len(a), -1) for operation, a, b in columns))


def _compacted(atoms: _Atoms, most: int) -> _Atoms:
    if most < atoms.width <= _MOST_SORTED and most >= _WORKING_BINS // 2:
        atoms = _distinct(atoms)
    return atoms if atoms.width <= most else _binned(atoms, most)


def _binned(atoms: _Atoms, bins: int) -> _Atoms:
    """Bins by value, not by probability, so that a rare extreme keeps an atom of its own. Means are kept."""
    offset_mw = atoms.residual_mw
    offset_mw -= np.vecdot(atoms.probability, offset_mw)[:, None]
    # In place from here on: these are the largest arrays, and allocating them costs more than the arithmetic.
    reach_mw = offset_mw**2
    reach_mw += _BIN_SCALE_SD**2 * np.vecdot(atoms.probability, reach_mw)[:, None] + _SAME_MW**2
    position = np.divide(offset_mw, np.sqrt(reach_mw, out=reach_mw), out=offset_mw)
    position += 1
    position *= (bins - 0.5) / 2
    return _Atoms(*pool(position.astype(np.int64), *atoms))


def _distinct(atoms: _Atoms) -> _Atoms:
    """Sorted by residual, with the atoms that coincide merged and the filler last."""
    filler = atoms.probability == 0
    residual_mw = np.where(filler, np.inf, atoms.residual_mw)
    keys = np.round(np.array([atoms.demand_mw, residual_mw]) / _SAME_MW)
    order = np.lexsort(keys, axis=1)
    keys = np.take_along_axis(keys, order[None], axis=2)
    is_new = (keys[:, :, 1:] != keys[:, :, :-1]).any(axis=0) & np.isfinite(keys[1, :, 1:])
    group = np.pad(np.cumsum(is_new, axis=1), ((0, 0), (1, 0)))
    return _Atoms(*pool(group, *(np.take_along_axis(column, order, axis=1) for column in atoms)))


def _as_outcomes(atoms: _Atoms) -> Outcomes:
    position = padding_index((atoms.probability > 0).sum(axis=1))
    return Outcomes(
        demand_mw=np.take_along_axis(atoms.demand_mw, position, axis=1).T,
        curtailable_mw=np.take_along_axis(atoms.curtailable_mw, position, axis=1).T,
        probability=atoms.probability.T,
    )
