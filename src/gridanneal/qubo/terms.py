"""The terms of the paper's QUBOs, unweighted. Equation numbers are the paper's; arrays are [unit, step]."""

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.qubo.encoding import Encoding
from gridanneal.qubo.factored import Products, Squares, Term
from gridanneal.qubo.layout import Layout, step_limits


def cost(encoding: Encoding, on_cost: Floats, cost_per_mw: Floats, trade_price: Floats, *, squared: bool) -> Term:
    """Equation 5, or its square (equation 8, line 1). Prices are for one step, and a start is the coldest."""
    layout = encoding.layout
    prices = (
        (layout.on, on_cost),
        (layout.output, cost_per_mw[..., None] * encoding.bit_mw),
        (layout.start, encoding.problem.fleet.start_cost[:, -1:]),
        (layout.trade, trade_price[..., None] * encoding.trade_bit_mw),
    )
    earned = float((trade_price * -encoding.trade_range_mw[0]).sum())
    if squared:
        return Squares(layout.size, earned, *((0, variable, price) for variable, price in prices))
    return Products(layout.size, *((variable, variable, price) for variable, price in prices), constant=-earned)


def demand(encoding: Encoding, fixed_mw: Floats, option_mw: Floats) -> Squares:
    """Equation 7: (output + trades - d)**2 by step, where d is `fixed_mw` plus the chosen options (equation 14)."""
    layout, step = encoding.layout, np.arange(len(fixed_mw))
    return Squares(
        layout.size,
        fixed_mw - encoding.trade_range_mw[0].sum(axis=0),
        (step[:, None], layout.output, encoding.bit_mw),
        (step, layout.on, encoding.base_mw),
        (step, layout.option, -option_mw),
        (step[:, None], layout.trade, encoding.trade_bit_mw),
    )


def energy_budget(encoding: Encoding) -> Squares:
    """Not in the paper: (output + spare - budget)**2 for each budget, in MW for one step like `demand`."""
    layout, budgets, step_h = encoding.layout, encoding.problem.budgets, encoding.problem.step_h
    form, unit, steps = np.arange(len(budgets))[:, None], budgets.unit, budgets.steps
    return Squares(
        layout.size,
        encoding.budget_mwh / step_h,
        (form, layout.on[unit], encoding.base_mw[unit] * steps),
        (form[..., None], layout.output[unit], encoding.bit_mw[unit] * steps[..., None]),
        (form, layout.spare_energy, encoding.spare_bit_mwh / step_h),
    )


def budget_steps(encoding: Encoding) -> Squares:
    """Not in the paper: (steps on + spare - the most that the budget allows)**2, in whole numbers."""
    layout, budgets, (tight, most_steps) = encoding.layout, encoding.problem.budgets, step_limits(encoding.problem)
    form = np.arange(len(tight))[:, None]
    return Squares(
        layout.size,
        most_steps,
        (form, layout.on[budgets.unit[tight]], budgets.steps[tight]),
        (form, layout.spare_steps, 2.0 ** np.arange(layout.spare_steps.shape[1])),
    )


def min_up(layout: Layout, required_steps: Ints) -> Products:
    """Equation 8, line 3: a start, times the required steps less those that the unit is on from then."""
    unit, step, later = _windows(required_steps)
    return Products(
        layout.size,
        (layout.start, layout.start, required_steps),
        (layout.start[unit, step], layout.on[unit, later], -1),
    )


def min_down(layout: Layout, required_steps: Ints, initially_on: Bools | None) -> Products:
    """Equation 8, line 4: a stop, which is on[t - 1] - on[t] + start[t], times the steps on that follow too soon.

    Without an initial state, the first step is left out.
    """
    unit, step, later = _windows(required_steps)
    on_later, first = layout.on[unit, later], step == 0
    counts = (~first | (initially_on is not None)).astype(np.int8)
    on_before_horizon = 0 if initially_on is None else first & initially_on[unit]
    return Products(
        layout.size,
        (layout.on[unit, step - 1], on_later, ~first),
        (on_later, on_later, on_before_horizon),
        (layout.on[unit, step], on_later, -counts),
        (layout.start[unit, step], on_later, counts),
    )


def bits_only_when_on(layout: Layout) -> Products:
    """Equation 8, line 5 (inter 1): bit * (1 - on)."""
    return Products(layout.size, (layout.output, layout.output, 1), (layout.output, layout.on[..., None], -1))


def start_logic(layout: Layout, initially_on: Bools | None) -> Products:
    """Equation 8, line 6 (inter 2): (on - start)**2 + on[t - 1] * (start - on).

    Without an initial state, the first step is left out.
    """
    first = 1 if initially_on is None else 0
    on, start = layout.on[:, first:], layout.start[:, first:]
    on_before_horizon = 0.0 if initially_on is None else 1.0 * initially_on
    return Products(
        layout.size,
        (on, on, 1),
        (start, start, 1),
        (on, start, -2),
        (layout.on[:, :-1], layout.start[:, 1:], 1),
        (layout.on[:, :-1], layout.on[:, 1:], -1),
        (layout.start[:, 0], layout.start[:, 0], on_before_horizon),
        (layout.on[:, 0], layout.on[:, 0], -on_before_horizon),
    )


def forced_state(layout: Layout, forced_on: Bools, forced_off: Bools) -> Products:
    """Not in the paper: 1 for each step in which a unit is not in the state that it must be in."""
    return Products(layout.size, (layout.on, layout.on, 1.0 * forced_off - forced_on), constant=float(forced_on.sum()))


def energy_balance(layout: Layout, option_mw: Floats, total_mw: float) -> Squares:
    """Equation 12: (the chosen residual demand less the expected one, summed over the horizon)**2."""
    return Squares(layout.size, total_mw, (0, layout.option, option_mw))


def one_level(layout: Layout) -> Squares:
    """Equations 15 and 16: (levels chosen - 1)**2 for each series and step."""
    steps = layout.option.shape[1]
    form = layout.option_series[:, None] * steps + np.arange(steps)
    return Squares(layout.size, np.ones(form.max() + 1), (form, layout.option, 1))


def _windows(length: Ints) -> tuple[Ints, Ints, Ints]:
    """Every (unit, step, later step) with step <= later step < step + length, inside the horizon."""
    units, steps = length.shape
    count = np.minimum(length, steps - np.arange(steps)).T.ravel()
    step, unit = np.divmod(np.repeat(np.arange(units * steps), count), units)
    return unit, step, step + np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)
