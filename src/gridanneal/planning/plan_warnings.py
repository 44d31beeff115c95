"""What an operator must know of a day's plans: what the selected one misses and why, and which candidates failed."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridanneal.model import Floats, Ints, Problem
from gridanneal.model.tolerance import NOTICEABLE_SHARE
from gridanneal.planning.candidates import Candidate, one_line
from gridanneal.planning.line_causes import line_in_state, shortfall_line_cause, surplus_line_cause
from gridanneal.planning.prepare import PreparedDay
from gridanneal.planning.shortfall_causes import shortfall_causes
from gridanneal.planning.surplus_causes import surplus_causes
from gridanneal.util.quantities import energy, money, power
from gridanneal.util.text import counted, name_some

_NO_OTHER_CAUSE = "the stores keep energy for other steps. Raise shortfall_price or time_limit_s"


def plan_warnings(prepared: PreparedDay, selected: Candidate) -> list[str]:
    return [*_settings_without_effect(prepared, selected.model), *_misses(prepared, selected)]


def candidate_warnings(candidates: Sequence[Candidate]) -> list[str]:
    failures = [f"{each.label} has no plan: {each.status}" for each in candidates if each.plan is None]
    return failures + [_stop_warning(each) for each in candidates if each.plan and each.details.get("sampler_stopped")]


def _settings_without_effect(prepared: PreparedDay, model: str) -> Iterator[str]:
    if prepared.settings.warm_start and "milp" not in prepared.settings.solvers:
        yield "warm_start has no effect without the solver milp."
    if prepared.settings.risk_weight and model != "recourse":
        yield f"risk_weight shapes only recourse plans, and the selected plan is {model}."


def _misses(prepared: PreparedDay, selected: Candidate) -> Iterator[str]:
    """Each begins with a word of its own, by which a range of days groups them."""
    assert selected.plan is not None
    assert selected.evaluation is not None
    problem, accounts = prepared.problem.for_model(selected.model), selected.evaluation.accounts
    at_buses = selected.plan.at_buses
    published = np.arange(problem.steps) < problem.published_steps
    noticeable_mw = NOTICEABLE_SHARE * (accounts.demand_mw - accounts.traded_mw.clip(max=0))[published].max()

    def noticed(mw: Floats) -> Floats:
        return mw * (published & (mw > noticeable_mw))

    if (mw := noticed(accounts.shortfall_mw)).any():
        lines = shortfall_line_cause(problem, selected.evaluation, mw > 0)
        causes = shortfall_causes(problem, selected.plan, mw, lines) or [_NO_OTHER_CAUSE]
        extent = _extent(prepared, mw, "of demand unmet") + _where(
            problem, at_buses.shortfall_mw * (mw > 0) if at_buses else None
        )
        yield f"SHORTFALL: the selected plan leaves {extent}.{_why(causes)}"
    if (mw := noticed(accounts.surplus_mw)).any():
        causes = surplus_causes(
            problem, selected.plan, mw > 0, surplus_line_cause(problem, selected.evaluation, mw > 0)
        )
        extent = _extent(prepared, mw, "that nothing can take") + _where(
            problem, at_buses.surplus_mw * (mw > 0) if at_buses else None
        )
        yield f"Surplus: the selected plan makes {extent}.{_why(causes)}"
    if accounts.buses and (mw := noticed(accounts.buses.flows.overload_mw)).any():
        yield _overload_warning(prepared, mw, accounts.buses.flows.lost_line)
    if (mw := noticed(accounts.reserve_shortfall_mw)).any():
        yield (
            f"Reserve: the selected plan leaves {_extent(prepared, mw, 'of the reserve unheld')}. The units "
            f"cannot hold it beside the demand, or not for less than reserve_price ({money(problem.reserve_price)}). "
            "Add capacity, raise that price, or set hard_reserve = true to hold it even by shedding load."
        )
    missed_mwh = accounts.storage_shortfall_mwh[:, : problem.published_steps].sum(axis=1)
    stores = np.flatnonzero(missed_mwh > NOTICEABLE_SHARE * problem.storage.energy_mwh)
    if len(stores):
        misses = name_some([f"{problem.storage.names[store]} by {energy(missed_mwh[store])}" for store in stores])
        yield (
            f"Storage: the selected plan misses the end level of {misses}, as demand is served first. The next day "
            'starts that much lower. Add supply, lower initial_mwh, or set storage_end = "free".'
        )


def _why(causes: list[str]) -> str:
    return f" Likely cause: {'. Also: '.join(causes)}." if causes else ""


def _extent(prepared: PreparedDay, mw: Floats, what: str) -> str:
    step = int(mw.argmax())
    when = _when(prepared, step)
    steps = f"{np.count_nonzero(mw)} of {len(prepared.times)} steps"
    return f"{energy(mw.sum() * prepared.problem.step_h)} {what}, in {steps} (at most {power(mw[step])} {when})"


def _when(prepared: PreparedDay, step: int) -> str:
    return f"at {prepared.times[step]:%H:%M}" if prepared.day else f"in step {step}"


def _where(problem: Problem, bus_mw: Floats | None) -> str:
    if problem.network is None or bus_mw is None:
        return ""
    names = [problem.network.buses[bus] for bus in _worst_first(bus_mw)]
    return f", at {'bus' if len(names) == 1 else 'buses'} {name_some(names)}"


def _worst_first(mw: Floats) -> list[int]:
    """The rows of `mw[row, step]` that hold more than rounding."""
    total_mw = mw.sum(axis=1)
    return np.argsort(-total_mw, kind="stable")[
        : np.count_nonzero(total_mw > NOTICEABLE_SHARE * total_mw.max())
    ].tolist()


def _overload_warning(prepared: PreparedDay, mw: Floats, lost_line: Ints) -> str:
    network = prepared.problem.network
    assert network is not None
    worst_steps = {line: int(mw[line].argmax()) for line in _worst_first(mw)}
    lines = [
        f"{line_in_state(network, line, lost_line[line, step])} ({power(mw[line, step])} {_when(prepared, step)})"
        for line, step in worst_steps.items()
    ]
    return (
        f"Overload: the selected plan takes {counted(len(lines), 'line')} above a limit, by "
        f"{energy(mw.sum() * prepared.problem.step_h)} in all. At worst: {name_some(lines)}. "
        "Raise overload_price, or leave it unset to make the limits hard."
    )


def _stop_warning(candidate: Candidate) -> str:
    assert candidate.evaluation is not None
    before, after = candidate.details.get("objective_before_sampler"), candidate.evaluation.objective
    if not isinstance(before, int | float):
        added = f"It began without a valid plan, and reached an objective of {money(after)}"
    elif after < before and money(after) != money(before):
        added = f"It lowered the objective from {money(before)} to {money(after)}"
    else:
        added = f"It added nothing: the objective was {money(before)} before, and {money(after)} after"
    why = one_line(str(candidate.details["sampler_stopped"])).rstrip(".")
    return f"{candidate.label}: the sampler stopped after {counted(len(candidate.sampled), 'QUBO')} ({why}). {added}."
