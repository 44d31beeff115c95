"""Why a plan makes energy that nothing can take, where lines, must-run hours or markets have a part in it."""

import numpy as np

from gridanneal.checker import trades_mw
from gridanneal.model import Bools, Plan, Problem, unit_rules
from gridanneal.model.tolerance import NOTICEABLE_SHARE
from gridanneal.planning.line_causes import NO_LINE_CAUSE, LineCause
from gridanneal.util.quantities import money
from gridanneal.util.text import name_some


def surplus_causes(problem: Problem, plan: Plan, has_surplus: Bools, lines: LineCause = NO_LINE_CAUSE) -> list[str]:
    """Sentences with a cause and its remedy. `has_surplus` is by step."""
    fleet, markets = problem.fleet, problem.markets
    pays_to_waste = markets.price < -problem.surplus_price
    could_sell = trades_mw(problem, plan) + markets.sell_mw > NOTICEABLE_SHARE * markets.sell_mw
    unit_cut_off, _, market_cut_off = lines.cut_off
    tests = {
        "the must-run hours of {}. Check min_mw in availability": (
            fleet.names,
            unit_rules.must_make_steps(fleet) & ~unit_cut_off,
        ),
        f"the price of {{}} is below {money(-problem.surplus_price)}, so waste pays. Raise surplus_price": (
            markets.names,
            pays_to_waste & could_sell,
        ),
        "sales to {} are at their limit. Check sell_mw": (
            markets.names,
            ~could_sell & markets.sell_mw.any(axis=1, keepdims=True) & ~market_cut_off,
        ),
    }
    return [lines.wording] * bool(lines.steps.any()) + [
        wording.format(name_some([names[index] for index in found]))
        for wording, (names, applies) in tests.items()
        if len(found := np.flatnonzero((applies & has_surplus).any(axis=1)))
    ]
