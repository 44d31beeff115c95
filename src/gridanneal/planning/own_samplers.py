"""Wraps the dimod samplers that a caller passes to `solve` as solvers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from gridanneal.config.solvers import SOLVERS
from gridanneal.errors import Finding, InputError
from gridanneal.solvers import Solver


def as_solvers(samplers: Mapping[str, Any]) -> dict[str, Solver]:
    """Raises InputError."""
    if not isinstance(samplers, Mapping):
        raise InputError([Finding("samplers must be a dict", remedy='Write samplers={"name": sampler}.')])
    if findings := [finding for name, sampler in samplers.items() if (finding := _fault(name, sampler))]:
        raise InputError(findings)
    if not samplers:
        return {}
    # Slow to import, and most runs need none of it.
    from gridanneal.solvers.samplers import SharedDimodBackend, plan_with_sampler, warm_up

    warm_up()
    return {name: partial(plan_with_sampler, sampler=SharedDimodBackend(each)) for name, each in samplers.items()}


def _fault(name: object, sampler: object) -> Finding | None:
    if not isinstance(name, str) or not name.strip() or name in SOLVERS:
        return Finding(f"{name!r} cannot name a sampler", remedy=f"Choose a name other than {', '.join(SOLVERS)}.")
    if isinstance(sampler, type) or not (hasattr(sampler, "sample") and hasattr(sampler, "parameters")):
        return Finding(f"sampler {name!r} is not a dimod sampler", remedy="Pass an instance, such as TabuSampler().")
    return None
