"""Resamples series to a horizon's steps, conserving energy: a longer row is held, and shorter ones are averaged."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import MINUTE, expand_counts
from gridanneal.inputs.site.day.coverage import StepCoverage, step_coverage
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import SHOWN, listed
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.series_checks import FORMS
from gridanneal.model import Floats, Ints

_Averaged = tuple[Ints, Floats, Floats | None]
"""For each row of a mixed step: the row that lends it its labels, its MW and, for levels, its probability."""


def forecast_rows(table: SeriesTable, horizon: Horizon, warnings: list[str]) -> pd.DataFrame:
    """`step, series, form, mw, probability, quantile, member, filled`, sorted. The horizon must have no gap."""
    coverage = step_coverage(table, horizon)
    warnings += _resampling_warnings(table, coverage, horizon)
    blocks, parts = coverage.blocks, coverage.block.shape[2]
    block, towards = coverage.block.reshape(-1, parts), coverage.towards.reshape(-1, parts)
    share = coverage.share.reshape(-1, parts)
    is_mixed = ((block != block[:, :1]) | (towards != block)).any(axis=1)
    is_point = blocks.form[block[:, 0]] == 0
    table_mw = table.frame["mw"].to_numpy()

    cell, place = expand_counts(np.where(is_mixed & ~is_point, 0, blocks.count[block[:, 0]]))
    rows = blocks.first[block[cell, 0]] + place
    mw, probability = table_mw[rows], table.frame["probability"].to_numpy()[rows]
    points = cell[is_mixed[cell]]
    near_mw, far_mw = table_mw[blocks.first[block[points]]], table_mw[blocks.first[towards[points]]]
    mw[is_mixed[cell]] = (near_mw + share[points] * (far_mw - near_mw)).mean(axis=1)

    pieces = [(cell, rows, mw, probability)]
    if len(distributions := np.flatnonzero(is_mixed & ~is_point)):
        averager = _DistributionAverager(table, np.arange(blocks.first[0], blocks.first[-2] + blocks.count[-2]))
        for one in distributions:
            used, which = np.unique(np.append(block[one], towards[one]), return_inverse=True)
            weights = np.bincount(which, np.append(1 - share[one], share[one])) / parts
            sources = [blocks.first[b] + np.arange(blocks.count[b]) for b in used.tolist()]
            own, own_mw, chance = averager.average(FORMS[blocks.form[used[0]]], sources, weights)
            pieces.append((np.full(len(own), one), own, own_mw, own_mw * np.nan if chance is None else chance))
    cell, rows, mw, probability = (np.concatenate(column) for column in zip(*pieces, strict=True))

    labels = table.frame[["series", "quantile", "member"]].iloc[rows]
    order = np.lexsort((probability, mw, pd.factorize(labels["member"], sort=True)[0], labels["quantile"], cell))
    return labels.iloc[order].assign(
        step=cell[order] % horizon.steps,
        form=pd.array(FORMS, dtype="str").take(table.form[rows[order]]),
        mw=mw[order],
        probability=probability[order],
        filled=coverage.filled.any(axis=2).ravel()[cell[order]],
    )


def reserve_by_step(table: SeriesTable, horizon: Horizon, warnings: list[str]) -> Floats:
    """A reserve is a floor and not an energy, so a step takes the highest within it. 0 in a gap or a faulty row."""
    if not len(table.at):
        return np.zeros(horizon.steps)
    coverage = step_coverage(table, horizon)
    warnings += _resampling_warnings(table, coverage, horizon)
    blocks = coverage.blocks
    mw = np.where(blocks.faulty | (blocks.count == 0), 0.0, table.frame["mw"].to_numpy()[blocks.first])
    near_mw, far_mw = mw[coverage.block], mw[coverage.towards]
    return np.asarray((near_mw + coverage.share * (far_mw - near_mw)).max(axis=(0, 2)))


def mean_by_step(series: Ints, at: Ints, resolution: Ints, mw: Floats, horizon: Horizon) -> tuple[Ints, Ints, Floats]:
    """Series, step and MW where point values cover a step exactly. Steps before the horizon are negative."""
    step, at = horizon.step, at - horizon.start
    resolution = np.where(resolution > 0, resolution, step)
    if ((resolution == step) & (at % step == 0)).all():
        return series, at // step, mw
    row, place = expand_counts((at + resolution - 1) // step - at // step + 1)
    steps = at[row] // step + place
    overlap = np.minimum((at + resolution)[row], (steps + 1) * step) - np.maximum(at[row], steps * step)
    first, width = steps.min(), steps.max() - steps.min() + 1
    cell = series[row] * width + steps - first
    whole = np.flatnonzero(np.bincount(cell, overlap) == step)
    return whole // width, whole % width + first, np.bincount(cell, mw[row] * (overlap / step))[whole].astype(float)


class _DistributionAverager:
    """Averages distributions rank by rank: errors last for hours, so a high value goes with a high one."""

    def __init__(self, table: SeriesTable, rows: Ints) -> None:
        self._first = rows[0]
        frame = table.frame.iloc[rows]
        self._mw, self._probability, self._quantile = (frame[name].to_numpy() for name in ("mw", *FORMS[1:3]))
        self._member = pd.factorize(frame["member"])[0]

    def average(self, form: str, sources: list[Ints], weights: Floats) -> _Averaged:
        of_form = {"probability": self._levels, "quantile": self._quantiles, "member": self._members}[form]
        rows, mw, probability = of_form([rows - self._first for rows in sources], weights)
        return rows + self._first, mw, probability

    def _levels(self, sources: list[Ints], weights: Floats) -> _Averaged:
        sources = [rows[np.argsort(self._mw[rows])] for rows in sources]
        tops = [np.cumsum(self._probability[rows]) for rows in sources]
        edges = np.unique(np.concatenate([[0.0], *tops]).round(12))
        middles = (edges[:-1] + edges[1:]) / 2
        mw = [
            self._mw[rows].take(top.searchsorted(middles), mode="clip") for rows, top in zip(sources, tops, strict=True)
        ]
        return np.full(len(middles), sources[0][0]), weights @ np.array(mw), np.diff(edges)

    def _quantiles(self, sources: list[Ints], weights: Floats) -> _Averaged:
        every = np.concatenate(sources)
        quantiles, first = np.unique(self._quantile[every], return_index=True)
        sources = [rows[np.argsort(self._quantile[rows])] for rows in sources]
        mw = [np.interp(quantiles, self._quantile[rows], self._mw[rows]) for rows in sources]
        return every[first], weights @ np.array(mw), None

    def _members(self, sources: list[Ints], weights: Floats) -> _Averaged:
        """A member that one time lacks counts there with that time's mean."""
        every = np.concatenate(sources)
        members, first = np.unique(self._member[every], return_index=True)
        mw = np.empty((len(sources), len(members)))
        for own_mw, rows in zip(mw, sources, strict=True):
            own_mw[:] = self._mw[rows].mean()
            own_mw[members.searchsorted(self._member[rows])] = self._mw[rows]
        return every[first], weights @ mw, None


def _resampling_warnings(table: SeriesTable, coverage: StepCoverage, horizon: Horizon) -> list[str]:
    """Warnings about the series that were resampled or had gaps filled."""
    warnings = []
    resolutions = coverage.blocks.resolution[coverage.block]
    for resolution in np.unique(resolutions[(resolutions != horizon.step) & (resolutions > 0)]):
        names = listed(table.names[series] for series in np.flatnonzero((resolutions == resolution).any(axis=(1, 2))))
        minutes = f"{resolution / MINUTE:g}-minute to {horizon.step / MINUTE:g}-minute"
        warnings.append(f"{names}: resampled from {minutes} steps")
    filled = np.asarray(coverage.filled.any(axis=2))
    patched = np.flatnonzero(filled.any(axis=1))
    for series in patched[:SHOWN]:
        steps = np.flatnonzero(filled[series])
        warnings.append(
            f"{table.names[series]}: {len(steps)} of the {horizon.steps} steps filled by "
            f'fill_gaps = "{horizon.fill_gaps}", at {horizon.show_runs(steps)}'
        )
    if len(patched) > SHOWN:
        warnings.append(f"gaps are also filled in {listed(table.names[series] for series in patched[SHOWN:])}")
    return warnings
