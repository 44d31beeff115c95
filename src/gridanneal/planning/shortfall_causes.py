"""Why a plan leaves demand unmet: each MW that it does not use in such a step is put down to one cause."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridanneal.checker import held_reserve_mw, store_operation, trades_mw
from gridanneal.model import Bools, Floats, Ints, Plan, Problem, unit_rules
from gridanneal.model.switching_limits import never_starts
from gridanneal.model.tolerance import NOTICEABLE_SHARE
from gridanneal.planning.line_causes import NO_LINE_CAUSE, LineCause
from gridanneal.util.quantities import money, power
from gridanneal.util.text import name_some

_MOST_CAUSES = 3
_LEAST_SHARE = 0.01
"""Of the shortfall: what a cause must explain to be named."""
_OUTAGE = "an outage or derating of {}. Move it, or check availability"
_HARD_RESERVE = "hard_reserve keeps capacity of {} back for the reserve. Turn it off, or lower the reserve"
_STOPPED = "the solver stopped before it put {} to use. Raise time_limit_s or reads, or add the solver milp"


@dataclass(frozen=True, eq=False)
class _Cause:
    wording: str
    """The cause and its remedy; `{}` takes the names."""
    names: tuple[str, ...]
    withheld_mw: Floats
    """[name, step]"""


def shortfall_causes(problem: Problem, plan: Plan, short_mw: Floats, lines: LineCause = NO_LINE_CAUSE) -> list[str]:
    """Sentences with a cause and its remedy, the largest first. `short_mw` is by step, and 0 where it is of no note."""
    fleet, storage = problem.fleet, problem.storage
    buy_mw = problem.markets.buy_mw.max(axis=1).sum()
    capacity_mw = fleet.max_mw.sum() + storage.power_mw.sum() + buy_mw
    served_mw = plan.mw.sum(axis=0) - plan.storing_mw + plan.bought_mw
    if plan.at_buses:
        served_mw -= (plan.at_buses.curtailed_mw + plan.at_buses.surplus_mw).sum(axis=0)
    beyond_mw = np.clip(served_mw + short_mw - capacity_mw, 0.0, short_mw)
    size = power(capacity_mw) + f", with {power(buy_mw)} of buy_mw" * bool(buy_mw)
    beyond = f"demand less renewables is above all capacity ({size}). Add supply, or check the unit of power"
    weights, rest_mw = {beyond: beyond_mw.sum()}, short_mw - beyond_mw
    weights[lines.wording] = (rest_mw * lines.steps).sum()
    kinds = zip((_unit_causes, _store_causes, _market_causes), lines.cut_off, strict=True)
    for cause, cut_off in ((cause, cut_off) for causes, cut_off in kinds for cause in causes(problem, plan)):
        counted_mw = np.minimum(cause.withheld_mw * ~cut_off, rest_mw)
        by_name = counted_mw.sum(axis=1)
        names = [cause.names[index] for index in np.argsort(-by_name, kind="stable") if by_name[index] > 0]
        weights[cause.wording.format(name_some(names))] = np.minimum(counted_mw.sum(axis=0), rest_mw).sum()
    ranked = sorted(weights, key=lambda text: -weights[text])
    return [text for text in ranked if weights[text] > _LEAST_SHARE * short_mw.sum()][:_MOST_CAUSES]


def _first_that_fits(tests: dict[str, Bools], names: tuple[str, ...], idle_mw: Floats) -> Iterator[_Cause]:
    """Each idle MW goes to one cause, or to none."""
    for wording, fits in tests.items():
        yield _Cause(wording, names, idle_mw * fits)
        idle_mw = idle_mw * ~fits


def _unit_causes(problem: Problem, plan: Plan) -> Iterator[_Cause]:
    fleet, on = problem.fleet, plan.on
    available_mw = fleet.available_mw * ~unit_rules.unavailable(fleet)
    rounding_mw = NOTICEABLE_SHARE * fleet.max_mw[:, None]
    idle_mw = np.where(available_mw - plan.mw > rounding_mw, available_mw - plan.mw, 0.0)
    held_mw = held_reserve_mw(fleet, plan)
    ramping = held_mw < idle_mw - rounding_mw
    # A unit may also be held down by the ramp to its next step.
    fall_mw = -np.diff((plan.mw - fleet.min_mw[:, None]) * on, axis=1, append=np.inf)
    ramping |= fall_mw >= fleet.ramp_down_mw[:, None] * (1 - NOTICEABLE_SHARE)
    cost_per_mwh = np.where(on, _marginal_cost(problem, plan), fleet.full_load_cost_per_mwh[:, None])
    tests = {
        "{} cannot start, as start_limit_mw is below min_mw. Raise it": ~on & never_starts(fleet)[:, None],
        "the minimum down time of {} is not over. Check min_down_h and the starting state, or set lookahead_h": (
            unit_rules.forced_off(fleet)
        ),
        "the minimum up time of {} would run into an outage. Check min_up_h and availability": (
            ~on & _within_next_run(problem, unit_rules.unavailable(fleet))
        ),
        _too_dear(problem, "running {}"): cost_per_mwh + fleet.extra_cost_per_mwh >= problem.shortfall_price,
        "the day's energy budget of {} is used up. Check max_mwh_per_day": _budget_used_up(problem, plan),
        _HARD_RESERVE: (held_mw > rounding_mw) & _reserve_binds(problem, plan),
        "{} cannot ramp fast enough. Check the ramps, the start and stop limits and the starting state": on & ramping,
        "the minimum output of {} is too high for the load. Check min_mw and min_up_h, or lower surplus_price": (
            ~on & _within_next_run(problem, _too_large(problem, plan))
        ),
        "{} had to stop, and its minimum down time is not over. Check min_down_h and min_mw": ~on
        & _resting(problem, plan),
        _too_dear(problem, "starting {} for so little"): ~on & (not problem.firm_load),
        _STOPPED: np.ones_like(on),
    }
    yield _Cause(_OUTAGE, fleet.names, fleet.max_mw[:, None] - available_mw)
    yield from _first_that_fits(tests, fleet.names, idle_mw)


def _store_causes(problem: Problem, plan: Plan) -> Iterator[_Cause]:
    storage, flows = problem.storage, store_operation(problem, plan)
    idle_mw = storage.most_discharge_mw - flows["discharge_mw"] + flows["charge_mw"]
    empty = flows["energy_mwh"] <= storage.floor_mwh + NOTICEABLE_SHARE * storage.energy_mwh[:, None]
    runs_empty = np.logical_or.accumulate(empty[:, ::-1], axis=1)[:, ::-1]
    full = flows["energy_mwh"] >= (1 - NOTICEABLE_SHARE) * storage.energy_mwh[:, None]
    full[:, 0] |= storage.initial_mwh >= (1 - NOTICEABLE_SHARE) * storage.energy_mwh
    # Once it has been full, no better start would have helped.
    was_full = np.logical_or.accumulate(full, axis=1)
    at_charge_mw = flows["charge_mw"] >= (1 - NOTICEABLE_SHARE) * storage.charge_mw[:, None]
    tests = {
        _too_dear(problem, "discharging {}"): storage.cost_per_mwh[:, None] >= problem.shortfall_price,
        "the store {} cannot charge fast enough before it is needed. Check charge_mw": (
            runs_empty & ~was_full & np.logical_or.accumulate(at_charge_mw, axis=1)
        ),
        "the store {} is down to its floor. Lower min_mwh, or add supply": runs_empty & (storage.floor_mwh > 0),
        "the store {} runs empty, though it was full before. Add supply or storage": runs_empty & was_full,
        "the store {} runs empty. Check its starting level, or set lookahead_h so that it is filled in time": (
            runs_empty
        ),
        _HARD_RESERVE: (flows["reserve_mw"] > 0) & _reserve_binds(problem, plan),
    }
    yield _Cause(_OUTAGE, storage.names, storage.power_mw[:, None] - storage.most_discharge_mw)
    yield from _first_that_fits(tests, storage.names, idle_mw)


def _market_causes(problem: Problem, plan: Plan) -> Iterator[_Cause]:
    markets = problem.markets
    dear = markets.price >= problem.shortfall_price
    lowered_mw = markets.buy_mw.max(axis=1, keepdims=True) - markets.buy_mw
    yield _Cause("purchases from {} are at their limit for that time. Check buy_mw", markets.names, lowered_mw)
    tests = {_too_dear(problem, "energy in the market {}"): dear, _STOPPED: ~dear}
    yield from _first_that_fits(tests, markets.names, markets.buy_mw - trades_mw(problem, plan))


def _too_dear(problem: Problem, what: str) -> str:
    price = money(problem.shortfall_price)
    return f"shortfall_price ({price}) is below the cost of {what}. Raise it, or leave it unset"


def _budget_used_up(problem: Problem, plan: Plan) -> Bools:
    """[unit, step]: nothing is left of that day's, or too little for a unit that is off to run."""
    fleet, budgets = problem.fleet, problem.budgets
    left_mwh = budgets.mwh * (1 - NOTICEABLE_SHARE) - budgets.used_mwh(plan.mw, problem.step_h)
    run_mwh = (fleet.min_mw * fleet.min_up_steps)[:, None] * problem.step_h * ~plan.on
    return budgets.covers(plan.on.shape) & (budgets.by_unit_and_step(left_mwh, plan.on.shape) <= run_mwh)


def _marginal_cost(problem: Problem, plan: Plan) -> Floats:
    """[unit, step]: of the next MW."""
    fleet = problem.fleet
    ends_mw = fleet.min_mw[:, None] + fleet.segment_mw.cumsum(axis=1)[:, :-1]
    segment = (plan.mw[:, :, None] >= ends_mw[:, None] * (1 - NOTICEABLE_SHARE)).sum(axis=2)
    return np.take_along_axis(fleet.segment_cost_per_mwh, segment, axis=1)


def _reserve_binds(problem: Problem, plan: Plan) -> Bools:
    held_mw = np.vstack([held_reserve_mw(problem.fleet, plan), store_operation(problem, plan)["reserve_mw"]])
    rounding_mw = NOTICEABLE_SHARE * problem.fleet.max_mw.sum()
    binds = (problem.reserve_mw > 0) & (held_mw.sum(axis=0) <= problem.reserve_mw + rounding_mw)
    return binds & (problem.reserve_price is None)


def _too_large(problem: Problem, plan: Plan) -> Bools:
    """[unit, step]: beside the units that are on, its minimum output would be more than the load and all sales."""
    min_mw = problem.fleet.min_mw
    least_mw = (np.maximum(min_mw[:, None], problem.fleet.must_make_mw) * plan.on).sum(axis=0)
    room_mw = problem.forecast.net_load(plan.assumed_mw).demand_mw + problem.markets.sell_mw.sum(axis=0) - least_mw
    return ~plan.on & (min_mw[:, None] > np.maximum(room_mw, 0.0))


def _within_next_run(problem: Problem, marked: Bools) -> Bools:
    """[unit, step]: a marked step lies within the minimum up time of a start."""
    step = np.arange(problem.steps)
    end = np.minimum(step + problem.fleet.min_up_steps[:, None], problem.steps)
    return _any_between(marked, step[None], end)


def _resting(problem: Problem, plan: Plan) -> Bools:
    """[unit, step]: off for less than its minimum down time, since an outage or a load too low for it."""
    fleet, step = problem.fleet, np.arange(problem.steps)
    off_steps = unit_rules.steps_off(fleet, plan.on)
    no_room = unit_rules.unavailable(fleet) | _too_large(problem, plan)
    had_to_stop = _any_between(no_room, np.maximum(step - off_steps, 0), step[None])
    return had_to_stop & (off_steps < fleet.min_down_steps[:, None])


def _any_between(marked: Bools, first: Ints, end: Ints) -> Bools:
    """Whether a unit has a marked step from `first` up to, but not including, `end`."""
    before = np.pad(marked.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.take_along_axis(before, end, axis=1) > np.take_along_axis(before, first, axis=1)
