"""Whether the lines are why a plan has shortfall or surplus. The prices tell: they part only where a line holds."""

from dataclasses import dataclass

import numpy as np

from gridanneal.evaluation import Evaluation
from gridanneal.model import Bools, Floats, Network, Problem
from gridanneal.util.text import name_some

_ALIKE = 1e-3
"""Of the shortfall or surplus price: what prices may differ by without a line between them."""
_LEAST_SHARE = 0.01
"""Of the worst line or bus: what another must have to count."""


@dataclass(frozen=True, eq=False)
class LineCause:
    wording: str
    steps: Bools
    """Those in which the lines are a cause."""
    cut_off: tuple[Bools, Bools, Bools]
    """[unit, step], [store, step] and [market, step]: it stands where it could not help."""


_NOWHERE = np.zeros(1, bool)
NO_LINE_CAUSE = LineCause("", _NOWHERE, (_NOWHERE, _NOWHERE, _NOWHERE))


def shortfall_line_cause(problem: Problem, evaluation: Evaluation, short: Bools) -> LineCause:
    """`short` is by step. A bus is cut off if power is not scarce there: it costs no more than some offer does."""
    network, buses, price = problem.network, evaluation.accounts.buses, evaluation.bus_price
    if network is None or buses is None or price is None:
        return NO_LINE_CAUSE
    fleet = problem.fleet
    unit_price = np.fmax(fleet.segment_cost_per_mwh.max(axis=1, initial=0.0), fleet.full_load_cost_per_mwh)
    offers = (unit_price[:, None] + fleet.extra_cost_per_mwh, problem.markets.price)
    dearest = np.maximum(*(np.max(each, axis=0, initial=0.0, where=np.isfinite(each)) for each in offers))
    scarce = np.min(price, axis=0, initial=np.inf, where=_matters(buses.plan.shortfall_mw))
    margin = _ALIKE * problem.shortfall_price
    cut_off = (price <= np.minimum(dearest + margin, scarce - margin)) & short
    supplies = buses.fed_mw + buses.curtailable_mw > 0
    supplies[np.concatenate([network.unit_bus, network.store_bus, network.market_bus])] = True
    return _cause(network, evaluation, cut_off, supplies, "bring more power there", "add supply")


def surplus_line_cause(problem: Problem, evaluation: Evaluation, has_surplus: Bools) -> LineCause:
    """`has_surplus` is by step. A bus is cut off if it could take more power without waste."""
    network, buses, price = problem.network, evaluation.accounts.buses, evaluation.bus_price
    if network is None or buses is None or price is None:
        return NO_LINE_CAUSE
    waste = np.max(price, axis=0, initial=-np.inf, where=_matters(buses.plan.surplus_mw))
    margin = _ALIKE * problem.surplus_price
    cut_off = (price > np.maximum(waste + margin, -problem.curtailment_price - margin)) & has_surplus
    takes = buses.drawn_mw > 0
    takes[np.concatenate([network.store_bus, network.market_bus])] = True
    return _cause(network, evaluation, cut_off, takes, "carry more power away", "lower what must be made")


def _matters(mw: Floats) -> Bools:
    """[bus, step]: more than rounding, beside the step's worst bus."""
    return np.asarray(mw > _LEAST_SHARE * mw.max(axis=0))


def _cause(
    network: Network, evaluation: Evaluation, cut_off: Bools, could_help: Bools, what: str, remedy: str
) -> LineCause:
    steps = np.asarray((cut_off & could_help).any(axis=0))
    wording = f"the lines cannot {what} ({_holding(network, evaluation, steps)}). Check them, or {remedy} there"
    return LineCause(
        wording, steps, (cut_off[network.unit_bus], cut_off[network.store_bus], cut_off[network.market_bus])
    )


def _holding(network: Network, evaluation: Evaluation, steps: Bools) -> str:
    """The lines that are at a limit in those steps, by their shadow prices, and those that are out."""
    assert evaluation.accounts.buses is not None
    flows = evaluation.accounts.buses.flows
    worth = (
        (flows.at_limit if evaluation.shadow_price is None else evaluation.shadow_price) * network.in_service * steps
    )
    total = worth.sum(axis=1)
    lines = [line for line in np.argsort(-total, kind="stable") if total[line] > _LEAST_SHARE * total.max()]
    names = {
        "at a limit": [line_in_state(network, line, flows.lost_line[line, worth[line].argmax()]) for line in lines],
        "out": [network.lines[line] for line in np.flatnonzero((~network.in_service & steps).any(axis=1))],
    }
    return "; ".join(f"{state}: {name_some(some)}" for state, some in names.items() if some) or "none leads there"


def line_in_state(network: Network, line: int, lost_line: int) -> str:
    return network.lines[line] + (f" if {network.lines[lost_line]} is lost" if lost_line >= 0 else "")
