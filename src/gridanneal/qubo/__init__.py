"""The paper's whole-day QUBOs, stored factored."""

from gridanneal.qubo.layout import variable_count

__all__ = ["variable_count"]
