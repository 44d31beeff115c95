"""The whole programme: the fleet, the balance and, in the relaxed model, the choice of levels."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.program import ABSENT, Program, values_at
from gridanneal.model import MODELS, Bools, Floats, Forecast, Ints, Plan, Problem
from gridanneal.solvers.milp.commitment import Commitment, add_commitment
from gridanneal.solvers.milp.output import add_output


@dataclass(frozen=True, eq=False)
class Formulation:
    problem: Problem
    program: Program
    commitment: Commitment
    levels: Ints | None
    """Columns, [level, series, step], in the relaxed model."""

    def decode(self, values: Floats) -> tuple[Bools, Floats]:
        """The commitment and the assumed value of each series, with the binaries rounded."""
        on = values[self.commitment.on] > 0.5
        if self.levels is None:
            return on, self.problem.forecast.expected_mw
        chosen = values_at(values, self.levels).argmax(axis=0)
        return on, np.take_along_axis(self.problem.forecast.level_mw, chosen[..., None], axis=2)[..., 0]

    def encode(self, plan: Plan) -> tuple[Ints, Floats]:
        """The binary columns and their values in `plan`. A value that is no level is rounded to more residual."""
        change = np.diff(plan.on.astype(int), axis=1, prepend=self.problem.fleet.initially_on[:, None])
        pairs = [(self.commitment.on, plan.on), (self.commitment.start, change > 0), (self.commitment.stop, change < 0)]
        if self.levels is not None:
            forecast = self.problem.forecast
            more_mw = (forecast.level_mw - plan.assumed_mw[..., None]) * forecast.residual_sign[:, None, None]
            chosen = np.where((more_mw >= -1e-6) & (forecast.probability > 0), more_mw, np.inf).argmin(axis=2)
            pairs.append((self.levels, np.arange(len(self.levels))[:, None, None] == chosen))
        columns, values = (np.concatenate([array.ravel() for array in side]) for side in zip(*pairs, strict=True))
        return columns[columns != ABSENT], values[columns != ABSENT].astype(float)


def formulate(problem: Problem, model: str) -> Formulation:
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    program = Program()
    commitment = add_commitment(program, problem)
    balance, curtailment = _add_balance(program, problem)
    program.add_terms(balance, commitment.on, problem.fleet.min_mw[:, None])
    program.add_terms(balance, add_output(program, problem, commitment))
    levels = _add_level_choice(program, problem.forecast, balance, curtailment) if model == "relaxed" else None
    return Formulation(problem, program, commitment, levels)


def _add_balance(program: Program, problem: Problem) -> tuple[Ints, Ints]:
    """The rows that balance each step, and those that limit its curtailment, both at the expected values."""
    load = problem.forecast.net_load(problem.forecast.expected_mw)
    balance = program.add_rows(load.residual_mw, load.residual_mw)
    curtailment = program.add_rows(upper=load.curtailable_mw)
    curtailed = program.add_columns(np.zeros(problem.steps))
    program.add_terms(balance, curtailed, -1.0)
    program.add_terms(curtailment, curtailed)
    if not problem.hard_balance:
        for price, sign in ((problem.shortfall_price, 1.0), (problem.surplus_price, -1.0)):
            program.add_terms(balance, program.add_columns(np.full(problem.steps, price * problem.step_h)), sign)
    return balance, curtailment


def _add_level_choice(program: Program, forecast: Forecast, balance: Ints, curtailment: Ints) -> Ints:
    """One level for each series and step, with at least the expected residual energy (Braun et al., section 4)."""
    level_mw = np.moveaxis(forecast.level_mw, 2, 0)
    levels = program.add_columns(0.0, 1.0, where=np.moveaxis(forecast.probability, 2, 0) > 0, integer=True)
    program.add_terms(program.add_rows(np.ones(forecast.expected_mw.shape), 1.0), levels)

    # Deviations are far smaller than levels, so the tolerance on the binaries lets less energy slip.
    deviation_mw = level_mw - forecast.expected_mw
    more_residual_mw = deviation_mw * forecast.residual_sign[:, None]
    curtailable_share = (1 - forecast.must_take_share) * ~forecast.is_demand[:, None]
    program.add_terms(balance, levels, -more_residual_mw)
    program.add_terms(curtailment, levels, -deviation_mw * curtailable_share)
    program.add_terms(program.add_rows(np.zeros(1)), levels, more_residual_mw)
    return levels
