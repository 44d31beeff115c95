"""Which binary variable stands for what, in the paper's order (equations 4 and 13)."""

import math
from dataclasses import dataclass

import numpy as np

from gridanneal.model import MODELS, Bools, Floats, Ints, Problem
from gridanneal.model.unit_rules import most_steps_on


def variable_count(problem: Problem, model: str, bits: int) -> int:
    """The size of the whole-day QUBO, without building it. For `recourse` it is that of `expected`."""
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    levels = int(problem.forecast.level_count.sum()) if model == "relaxed" else 0
    appended = sum(math.prod(shape) for shape in _appended_shapes(problem, bits))
    return problem.steps * (len(problem.fleet) * (bits + 2) + levels) + appended


def step_limits(problem: Problem) -> tuple[Ints, Ints]:
    """The budgets that are too small for their unit to be on all day, and the most steps on that each allows."""
    most_steps = most_steps_on(problem.fleet, problem.budgets, problem.step_h)
    tight = np.flatnonzero(most_steps < problem.budgets.steps.sum(axis=1))
    return tight, most_steps[tight]


def _appended_shapes(problem: Problem, bits: int) -> list[tuple[int, ...]]:
    """Of the trades and both kinds of slack. They come last, so that the paper's variables keep their places."""
    _, most_steps = step_limits(problem)
    count_bits = int(most_steps.max(initial=0)).bit_length()
    return [(problem.steps, len(problem.markets), bits), (len(problem.budgets), bits), (len(most_steps), count_bits)]


@dataclass(frozen=True, eq=False)
class Layout:
    """The index of every variable. An option is one level of one series; only the `relaxed` model has any."""

    size: int
    output: Ints
    """[unit, step, bit], least significant first."""
    on: Ints
    """[unit, step]"""
    start: Ints
    """[unit, step]"""
    option: Ints
    """[option, step], ordered by series and then level."""
    option_series: Ints
    option_mw: Floats
    """[option, step]"""
    trade: Ints
    """[market, step, bit]"""
    spare_energy: Ints
    """[budget, bit]: what is left of it."""
    spare_steps: Ints
    """[limit, bit]: what is left of each of the `step_limits`."""

    def options_of(self, series: int) -> slice:
        return slice(*np.searchsorted(self.option_series, [series, series + 1]))


def lay_out(problem: Problem, model: str, bits: int) -> Layout:
    """Step by step all output bits, on bits and start bits; then renewable levels by step; then demand levels."""
    if bits < 1:
        raise ValueError(f"bits must be at least 1, not {bits}")
    size = variable_count(problem, model, bits)
    units, steps, forecast = len(problem.fleet), problem.steps, problem.forecast
    by_step = np.arange(steps * units * (bits + 2)).reshape(steps, -1)
    output, on, start = np.split(by_step, [units * bits, units * (bits + 1)], axis=1)
    offered = np.arange(forecast.level_mw.shape[2]) < forecast.level_count[:, None]
    series, level = np.nonzero(offered & (model == "relaxed"))
    shapes = _appended_shapes(problem, bits)
    sizes = [math.prod(shape) for shape in shapes]
    parts = np.split(np.arange(size - sum(sizes), size), np.cumsum(sizes[:-1]))
    trade, spare_energy, spare_steps = (part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))
    return Layout(
        size=size,
        output=output.reshape(steps, units, bits).transpose(1, 0, 2),
        on=on.T,
        start=start.T,
        option=by_step.size + _renewables_first(forecast.is_demand[series], steps),
        option_series=series,
        option_mw=forecast.level_mw[series, :, level],
        trade=trade.transpose(1, 0, 2),
        spare_energy=spare_energy,
        spare_steps=spare_steps,
    )


def _renewables_first(is_demand: Bools, steps: int) -> Ints:
    position = np.empty((len(is_demand), steps), dtype=np.int64)
    renewable, demand = np.split(np.arange(position.size), [int((~is_demand).sum()) * steps])
    position[~is_demand] = renewable.reshape(steps, -1).T
    position[is_demand] = demand.reshape(steps, -1).T
    return position
