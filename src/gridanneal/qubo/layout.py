"""Which binary variable stands for what, in the paper's order (equations 4 and 13)."""

from gridanneal.model import MODELS, Problem


def variable_count(problem: Problem, model: str, bits: int) -> int:
    """The size of the whole-day QUBO, without building it."""
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    levels = int(problem.forecast.level_count.sum()) if model == "relaxed" else 0
    return problem.steps * (len(problem.fleet) * (bits + 2) + levels)
