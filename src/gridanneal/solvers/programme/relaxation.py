"""The programme without its binaries: a bound, and a commitment by rounding."""

import math

import highspy
import numpy as np

from gridanneal.dispatch.highs_runs import hold_columns, relax_binaries
from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.programme.formulation import formulate
from gridanneal.solvers.programme.network import HeldLimits
from gridanneal.solvers.programme.search import Budget

WHOLE = 1e-6
"""A binary this close to 0 or 1 counts as that."""
_SHARE_OF_HIGHEST = 0.9


class Relaxation:
    def __init__(self, problem: Problem, model: str, budget: Budget, limits: HeldLimits | None = None) -> None:
        """`limits` gains those that its solutions break."""
        self._limits = limits or (HeldLimits(problem) if problem.network else None)
        formulation, self._budget = formulate(problem, model, limits=self._limits), budget
        self._grids = formulation.grids
        program, self._columns = formulation.program, formulation.commitment.on
        self._highs = program.to_highs()
        relax_binaries(self._highs, program.integer_columns)
        self.on = self._solved_with(np.zeros(self._columns.shape, bool), 1.0)
        """[unit, step], or None if there was no solution in time."""
        self.bound = -math.inf if self.on is None else float(self._highs.getObjectiveValue() * program.money_unit)

    def rounded(self, hurry_after_s: float) -> Bools | None:
        """Turns on what is most nearly on, or in a hurry all that is partly on, and solves again until all is whole."""
        on = self.on
        while on is not None:
            share = np.where(on < 1 - WHOLE, on, 0.0)
            if share.max() <= WHOLE:
                return on > 0.5
            held = share > (WHOLE if self._budget.spent_s > hurry_after_s else _SHARE_OF_HIGHEST * share.max())
            if (on := self._solved_with(held, 1.0)) is None:
                on = self._solved_with(held, 0.0)
        return None

    def _solved_with(self, held: Bools, value: float) -> Floats | None:
        highs = self._highs
        hold_columns(highs, self._columns[held], value)
        while (left_s := self._budget.time_limit_s - self._budget.spent_s) > 0:
            highs.setOptionValue("time_limit", highs.getRunTime() + left_s)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            values = np.array(highs.getSolution().col_value)
            if not (self._limits and self._limits.tighten(self._grids, values, highs)):
                return values[self._columns]
        return None
