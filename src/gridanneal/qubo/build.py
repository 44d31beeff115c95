"""Builds the QUBO of a problem by the name of its recipe."""

from gridanneal.model import Problem
from gridanneal.qubo.day import DayQubo
from gridanneal.qubo.layout import lay_out
from gridanneal.qubo.paper import paper_qubo
from gridanneal.qubo.tuned import tuned_qubo

_BUILDERS = {"tuned": tuned_qubo, "paper": paper_qubo}
RECIPES = tuple(_BUILDERS)


def build_qubo(
    problem: Problem, model: str, bits: int = 10, recipe: str = "tuned", *, squared_cost: bool | None = None
) -> DayQubo:
    """The whole-day QUBO. Unless told otherwise, `paper` squares the cost and `tuned` does not.

    `recourse` gets the QUBO of `expected`, which only proposes commitments. No QUBO holds storage.
    """
    if recipe not in _BUILDERS:
        raise ValueError(f"unknown recipe {recipe!r}: choose from {', '.join(RECIPES)}")
    squared = recipe == "paper" if squared_cost is None else squared_cost
    return _BUILDERS[recipe](problem, lay_out(problem, model, bits), squared)
