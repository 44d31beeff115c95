"""c_min: the optimum where HiGHS proves one, else the best proven bound below it."""

import logging
from dataclasses import dataclass

from gridanneal.model import Plan
from gridanneal.planning import load_solvers, run_candidate
from gridanneal.research.study.design import Design
from gridanneal.research.study.sets import example_set
from gridanneal.solvers import SolveOptions

log = logging.getLogger(__name__)

_PROVEN_GAP = 1e-6
_MOST_MILP_UNITS = 1000
"""Beyond this HiGHS takes minutes to reach its first bound, whatever its time limit."""


@dataclass(frozen=True, eq=False)
class Reference:
    c_min: float | None
    source: str
    plan: Plan | None
    """The best one found on the way."""


def find_reference(design: Design, name: str, model: str) -> Reference:
    log.info("Finding c_min of %s %s", name, model)
    problem = example_set(name, design.seed)
    options = SolveOptions(time_limit_s=design.reference_time_limit_s, gap=_PROVEN_GAP / 2)
    bounds, plans = {}, {}
    for solver in ("milp", "anneal") if len(problem.fleet) <= _MOST_MILP_UNITS else ("anneal",):
        load_solvers([solver])
        found = run_candidate(problem, None, model, solver, options)
        if found.plan and found.evaluation:
            if solver == "milp" and found.gap is not None and found.gap <= _PROVEN_GAP:
                return Reference(found.evaluation.objective, "milp optimum", found.plan)
            plans[found.evaluation.objective] = found.plan
        if found.lower_bound is not None and found.lower_bound > 0:
            bounds[found.lower_bound] = f"{solver} bound"
    plan = plans[min(plans)] if plans else None
    return Reference(max(bounds), bounds[max(bounds)], plan) if bounds else Reference(None, "none", plan)
