"""The energy of any solver's plan on a whole-day QUBO."""

from gridanneal.model import Plan
from gridanneal.qubo.day import DayQubo
from gridanneal.qubo.factored import Squares
from gridanneal.qubo.tuned import target_shift_mw


def plan_energy(qubo: DayQubo, recipe: str, plan: Plan) -> float:
    """The QUBO has no stores, so what the plan's stores take or give counts as demand, and not as a mismatch."""
    sample, demand = qubo.encode(plan), qubo.terms["demand"]
    energies = qubo.energy_by_term(sample)
    if plan.storing_mw.any():
        assert isinstance(demand, Squares)
        shift_mw = target_shift_mw(qubo.encoding, plan.storing_mw) if recipe == "tuned" else plan.storing_mw
        energies["demand"] = qubo.weights["demand"] * demand.value(sample == 1, shift_mw)
    return float(sum(energies.values()))
