"""Adds forced outages to the outcomes. Units fail independently of each other and of the net load."""

import numpy as np

from gridanneal.model import Bools, Floats, Ints, Outcomes

_FEW_OUTCOMES = 200
"""Failures may always take this many outcomes, and else twice as many as the net load has."""
_FITTED_UNITS = 80
"""Reweighting can match only so many rates with so few outcomes: those of the units that matter most."""
_FITTING_ROUNDS = 60


def with_forced_outages(outcomes: Outcomes, outage_rate: Floats, max_mw: Floats) -> Outcomes:
    """Splits each outcome by which units are out. The distribution of the net load stays exactly as it is."""
    if not outage_rate.any():
        return outcomes
    count, steps = outcomes.probability.shape
    most = max(_FEW_OUTCOMES, 2 * count)
    spread_mw2 = max_mw**2 * outage_rate * (1 - outage_rate)
    uncertain = np.argsort(-spread_mw2, kind="stable")[: np.count_nonzero(spread_mw2)]
    if count * 2 ** len(uncertain) <= most:
        source, probability, out = _enumerated(outcomes.probability.T, outage_rate[uncertain])
    else:
        source, probability, out = _sampled(outcomes.probability.T, outage_rate[uncertain], most)
    failed = np.zeros((source.shape[1], steps, len(outage_rate)), dtype=bool)
    failed[:, :, outage_rate == 1] = True
    failed[:, :, uncertain] = out.T
    series_mw = outcomes.series_mw
    return Outcomes(
        demand_mw=np.take_along_axis(outcomes.demand_mw, source.T, axis=0),
        curtailable_mw=np.take_along_axis(outcomes.curtailable_mw, source.T, axis=0),
        probability=probability.T,
        failed=failed,
        series_mw=np.take_along_axis(series_mw, source.T[None], axis=1) if series_mw.size else series_mw,
    )


def _enumerated(load_probability: Floats, rate: Floats) -> tuple[Ints, Floats, Bools]:
    """Each row's outcome of the net load and its probability, as [step, row], and who is out: [unit, step, row]."""
    steps, count = load_probability.shape
    source, pattern = np.divmod(np.arange(count << len(rate)), 1 << len(rate))
    out = (pattern >> np.arange(len(rate))[:, None]) % 2 == 1
    probability = load_probability[:, source] * np.where(out, rate[:, None], 1 - rate[:, None]).prod(axis=0)
    return np.tile(source, (steps, 1)), probability, np.repeat(out[:, None], steps, axis=1)


def _sampled(load_probability: Floats, rate: Floats, rows: int) -> tuple[Ints, Floats, Bools]:
    """As `_enumerated`. Likely outcomes get more rows, and a rare one keeps one, as likely to hold a failure as any."""
    steps, count = load_probability.shape
    shares = load_probability.cumsum(axis=1)
    extra_rows = np.rint(shares / shares[:, -1:] * (rows - count)).astype(np.int64)
    row_count = 1 + np.diff(extra_rows, axis=1, prepend=0)
    source = np.repeat(np.tile(np.arange(count), steps), row_count.ravel()).reshape(steps, rows)
    probability = np.take_along_axis(load_probability / row_count, source, axis=1)
    # A fixed stream: the outcomes are part of the problem, so they must not depend on a solver's seed.
    random = np.random.default_rng(0)
    out = np.array([_one_in_each_stratum(one, steps, rows, random) for one in rate])
    _make_room_to_fit(out[:_FITTED_UNITS], rate[:_FITTED_UNITS], source, probability, random)
    _fit(probability, source, load_probability, out[:_FITTED_UNITS], rate[:_FITTED_UNITS])
    return source, probability, out


def _one_in_each_stratum(rate: float, steps: int, rows: int, random: np.random.Generator) -> Bools:
    """[step, row]: one failure in each run of 1 / rate rows, so that they meet low and high loads alike."""
    if rate > 0.5:
        return ~_one_in_each_stratum(1 - rate, steps, rows, random)
    strata = int(np.ceil(rows * rate))
    row = np.minimum((np.arange(strata) + random.random((steps, strata))) / rate, rows).astype(np.int64)
    out = np.zeros((steps, rows + 1), dtype=bool)
    np.put_along_axis(out, row, True, axis=1)
    return out[:, :rows]


def _make_room_to_fit(out: Bools, rate: Floats, source: Ints, probability: Floats, random: np.random.Generator) -> None:
    """Probability moves only between the rows of one outcome, so each unit's rarer state needs a row that can move.

    A state that is rarer than one row gets a row to itself, which fitting can shrink without upsetting another rate.
    """
    steps, rows = source.shape
    free = np.diff(source, axis=1, prepend=-1) == 0
    rarity = np.minimum(rate, 1 - rate)
    for unit in np.argsort(rarity, kind="stable"):
        state, needs_own_row = rate[unit] <= 0.5, rarity[unit] * rows < 1
        heavy_enough = probability >= min(rarity[unit], 0.5 / rows)
        pick = ((random.random((steps, rows)) + heavy_enough) * free).argmax(axis=1)
        if needs_own_row:
            out[unit] = not state
            free[np.arange(steps), pick] = False
        lacking = np.flatnonzero(~((out[unit] == state) & free).any(axis=1))
        out[unit, lacking, pick[lacking]] = state


def _fit(probability: Floats, source: Ints, load_probability: Floats, out: Bools, rate: Floats) -> None:
    """Iterative proportional fitting, in place: to each unit's rate in turn, and last to the net load."""
    cell = source + load_probability.shape[1] * np.arange(len(source))[:, None]
    for _ in range(_FITTING_ROUNDS):
        for unit_out, unit_rate in zip(out[::-1], rate[::-1], strict=True):
            share = np.clip((probability * unit_out).sum(axis=1, keepdims=True), 1e-12, 1 - 1e-12)
            probability *= np.where(unit_out, unit_rate / share, (1 - unit_rate) / (1 - share))
        total = np.bincount(cell.ravel(), probability.ravel())
        probability *= np.divide(load_probability.ravel(), total, out=np.zeros(len(total)), where=total > 0)[cell]
