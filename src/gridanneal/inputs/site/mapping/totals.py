"""Detects from the values whether a series, or a column, is the sum of others."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.inputs.site.findings import FindingLog, listed
from gridanneal.inputs.site.vocabulary import says_total
from gridanneal.model import Bools, Floats, Ints

ROWS_COMPARED = 500
_CANDIDATES = 30
_MOST_FOR_EVERY_SUBSET = 14
_RELATIVE_TOLERANCE = 2e-4
SHARE_THAT_MUST_AGREE = 0.8
"""Published totals are revised apart from their parts, and so are off in some rows."""
SEPARATE = "If they really are separate, set separate = true in its [[input]]"


def totals_among(
    values: pd.DataFrame,
    file: str,
    findings: FindingLog,
    *,
    headers: Mapping[str, str] = {},
    exempt: Collection[str] = (),
) -> list[str]:
    """The columns to leave out. A total whose name, or header, does not say so is refused."""
    values = values.iloc[:: len(values) // ROWS_COMPARED + 1].replace([np.inf, -np.inf], np.nan)
    names = list(values.columns)
    named = np.array([says_total(f"{name} {headers.get(name, '')}") for name in names])
    left_out = []
    for total, parts in _sums(values.to_numpy(float), named):
        name, part_names = names[total], listed(names[part] for part in parts)
        if name in exempt:
            continue
        if named[total] and not named[parts].all():
            findings.warnings.append(f"{file}: {name} is left out, as it is the sum of {part_names}")
            left_out.append(name)
        else:
            remedy = f'Leave it out with ignore = ["{name}"], or name the columns to read in series. {SEPARATE}'
            findings.error(f"{name} equals the sum of {part_names}, which would then count twice", file, remedy)
    return left_out


def parts_among(total: pd.Series, others: pd.DataFrame, relative_tolerance: float) -> list[str]:
    """Two or more of `others` that add up to `total`, or none."""
    rows = slice(None, None, len(total) // ROWS_COMPARED + 1)
    values = np.column_stack([total.to_numpy(float)[rows], others.to_numpy(float)[rows]])
    is_other, rounding = np.arange(values.shape[1]) > 0, _rounding(np.nan_to_num(values))
    parts = _parts_of(0, is_other, values, rounding, says_total(str(total.name)), relative_tolerance)
    return [] if parts is None or len(parts) < 2 else list(others.columns[parts - 1])


@dataclass(frozen=True)
class _SumTest:
    """One column against those that could be its parts, in the rows that have them all."""

    total: Floats
    parts: Floats
    rounding: Floats
    """By part, with the total's own at the end."""
    relative_tolerance: float

    def agreement(self, subsets: Bools, rows: slice = slice(None)) -> Floats:
        total = self.total[rows, None]
        tolerance = (subsets @ self.rounding[:-1] + self.rounding[-1]) + self.relative_tolerance * np.abs(total)
        return np.mean(np.abs(self.parts[rows] @ subsets.T - total) <= tolerance, axis=0)

    def subsets(self) -> Bools:
        count = self.parts.shape[1]
        if count <= _MOST_FOR_EVERY_SUBSET:
            return (np.arange(2**count - 1, 0, -1)[:, None] >> np.arange(count)) & 1 == 1
        weights = np.linalg.lstsq(self.parts, self.total)[0]
        return np.array([np.ones(count, bool), weights > 0.5])

    def is_conclusive(self, subset: Bools, of_all: bool) -> bool:
        """Whether the match is more than chance: flat series, and fixed shares of one profile, add up anyway."""
        tolerance = self.rounding[:-1][subset].sum() + self.rounding[-1] + self.relative_tolerance * self.total.max()
        if subset.sum() < 2 or len(np.unique(self.total)) < 4 or np.ptp(self.total) < 10 * tolerance:
            return False
        parts = self.parts[:, subset]
        in_proportion = np.outer(self.total, parts.sum(axis=0) / self.total.sum())
        return of_all or bool(np.abs(parts - in_proportion).max() > 2 * tolerance)


def _sums(values: Floats, named: Bools) -> Iterator[tuple[int, Ints]]:
    """Each total with its parts. Smaller ones come first, so that a total of totals is found by what remains."""
    filled = np.nan_to_num(values)
    size = np.abs(filled).sum(axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    rounding = _rounding(filled)
    remaining = size > 0
    by_size = np.lexsort((named, size))
    for rank, total in enumerate(by_size):
        if not remaining[total] or not (named[total] or rank >= len(by_size) - _CANDIDATES):
            continue
        others = remaining & (np.arange(len(size)) != total)
        parts = _parts_of(total, others, values, rounding, named[total], _RELATIVE_TOLERANCE)
        if parts is not None and (len(parts) > 1 or not named[parts[0]]):  # Two areas' totals may be equal.
            remaining[total] = False
            yield int(total), parts


def _parts_of(
    total: int, others: Bools, values: Floats, rounding: Floats, named: bool, tolerance: float
) -> Ints | None:
    values = values[np.abs(np.nan_to_num(values[:, total])) > 0]
    own = values[:, [total]]
    fits = (values <= own + tolerance * np.abs(own) + rounding + rounding[total]).sum(axis=0)
    given = np.isfinite(values).sum(axis=0)
    matters = np.nan_to_num(values).max(axis=0, initial=0) > rounding + rounding[total]
    eligible = np.flatnonzero(others & matters & (given > 0.2 * len(values)) & (fits >= SHARE_THAT_MUST_AGREE * given))
    values = values[np.isfinite(values[:, eligible]).all(axis=1)]
    if len(eligible) < (1 if named else 2) or not len(values):
        return None
    test = _SumTest(values[:, total], values[:, eligible], rounding[[*eligible, total]], tolerance)
    subsets = test.subsets()
    subsets = subsets[test.agreement(subsets, slice(None, None, len(values) // 12 + 1)) >= 0.5][:100]
    for subset in subsets[test.agreement(subsets) >= SHARE_THAT_MUST_AGREE]:
        if subset.any() and (named or test.is_conclusive(subset, subset.sum() == others.sum())):
            return eligible[subset]
    return None


def _rounding(values: Floats) -> Floats:
    """By column: how far a value may be off, going by its last digit."""
    rounding = np.zeros(values.shape[1])
    for digit in (1e-3, 1e-2, 1e-1, 1.0):
        rounding[(np.abs(values / digit - np.round(values / digit)) < 1e-6).all(axis=0)] = digit / 2
    return rounding
