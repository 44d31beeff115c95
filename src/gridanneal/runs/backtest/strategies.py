"""The strategies' names, and the deterministic problems that the baselines (point, margin, perfect) solve."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gridanneal.errors import Finding, InputError
from gridanneal.model import MODELS, Bools, Floats, Outcomes, Problem

SWEEP = "margin"
"""Stands for a whole sweep of margins."""
STRATEGIES = ("point", SWEEP, *MODELS, "perfect")


def margin_name(mw: float) -> str:
    return f"margin-{np.format_float_positional(mw, precision=6, trim='-')}"


def margin_mw(strategy: str) -> float | None:
    match = re.fullmatch(r"margin-(\d{1,9}(?:\.\d+)?)", strategy)
    return float(match[1]) if match else None


def model_of(strategy: str) -> str:
    """The baselines plan for one certain load, for which all models are the same."""
    return strategy if strategy in MODELS else "expected"


def in_order(strategies: Iterable[str]) -> list[str]:
    def place(name: str) -> tuple[int, float]:
        return STRATEGIES.index(name.partition("-")[0]), margin_mw(name) or 0.0

    return sorted(set(strategies), key=place)


def named_strategies(strategies: Sequence[str] | None, margins_mw: Sequence[float] | None) -> list[str]:
    """Given margins take the place of the sweep. Raises InputError."""
    names = [*(strategies or STRATEGIES)]
    if margins_mw:
        names = [name for name in names if name != SWEEP] + [margin_name(mw) for mw in margins_mw]
    names = [margin_name(mw) if (mw := margin_mw(name)) else name for name in names]
    if unknown := [name for name in names if name not in STRATEGIES and not margin_mw(name)]:
        remedy = f"Choose from {', '.join(STRATEGIES)}, or a margin above 0 MW such as margin-500"
        raise InputError(Finding(f"there is no strategy {name!r}", remedy=remedy) for name in unknown)
    return in_order(names)


def as_certain(problem: Problem, series_mw: Floats) -> Problem:
    """The problem in which each series is sure to take `series_mw[series, step]`, and no unit fails."""
    level_mw = series_mw[:, :, None]
    forecast = replace(
        problem.forecast,
        level_mw=level_mw,
        probability=np.ones(level_mw.shape),
        level_count=np.ones(len(series_mw), dtype=np.int64),
    )
    load = forecast.net_load(series_mw)
    outcomes = Outcomes(load.demand_mw[None], load.curtailable_mw[None], np.ones((1, problem.steps)))
    return replace(problem, forecast=forecast, outcomes=outcomes, outage_rate=np.zeros(0))


def with_margin(series_mw: Floats, is_demand: Bools, can_err: Bools, margin: float) -> Floats:
    """Takes the margin off the renewables that can err, and adds what is left of it to demand that can.

    So no capacity is held against losing more wind than was forecast, which would make a weak baseline.
    """
    renewable, demand = can_err & ~is_demand, can_err & is_demand
    renewable_mw = series_mw[renewable].sum(axis=0)
    lost_mw = np.clip(renewable_mw, 0.0, margin)
    shifted_mw = series_mw.copy()
    shifted_mw[renewable] *= 1 - np.divide(lost_mw, renewable_mw, out=np.zeros_like(lost_mw), where=lost_mw > 0)
    if demand.any():
        shifted_mw[demand] += (margin - lost_mw) / demand.sum()
    return shifted_mw
