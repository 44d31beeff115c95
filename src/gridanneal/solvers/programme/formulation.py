"""The whole programme: the fleet, the stores, the balance, and the levels or outcomes that the model adds."""

from dataclasses import dataclass, replace

import highspy
import numpy as np

from gridanneal.dispatch.grid.rows import GridRows
from gridanneal.dispatch.lp_builder import ABSENT, Program, values_at
from gridanneal.dispatch.storage_lp import StorageColumns, add_storage
from gridanneal.dispatch.trades import add_trades
from gridanneal.model import MODELS, Bools, Floats, Ints, Plan, Problem
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.solvers.programme.commitment import Commitment, add_commitment
from gridanneal.solvers.programme.network import GridFormulation, HeldLimits
from gridanneal.solvers.programme.output import add_allotments, add_output, keep_budgets
from gridanneal.solvers.programme.price_layers import add_price_layers
from gridanneal.solvers.programme.recourse import OptimalityCuts, add_outcome_costs, working_weight


@dataclass(frozen=True, eq=False)
class Formulation:
    problem: Problem
    program: Program
    commitment: Commitment
    intake: Ints
    """Columns, by step: the load that is fixed with the commitment, which is that of stores and firm trades."""
    levels: Ints | None
    """Columns, [level, series, step], in the relaxed model."""
    stores: StorageColumns
    grids: tuple[GridRows, ...] = ()

    def scheduled_mw(self, values: Floats) -> Floats:
        return values_at(values, self.intake)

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
            chosen = np.where((more_mw >= -ROUNDING_MW) & (forecast.probability > 0), more_mw, np.inf).argmin(axis=2)
            pairs.append((self.levels, np.arange(len(self.levels))[:, None, None] == chosen))
        columns, values = (np.concatenate([array.ravel() for array in side]) for side in zip(*pairs, strict=True))
        return columns[columns != ABSENT], values[columns != ABSENT].astype(float)


def formulate(
    problem: Problem,
    model: str,
    cuts: OptimalityCuts | None = None,
    one_way: bool = False,
    rough: bool = False,
    limits: HeldLimits | None = None,
) -> Formulation:
    """With `cuts`, or if `rough`, `recourse` is a relaxation. Without `one_way`, stores may work both ways.

    Of the lines' limits, it has only those that `limits` holds.
    """
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    program, levels = Program(problem.money_unit), None
    commitment = add_commitment(program, problem, working_weight(problem) if model == "recourse" else 1.0)
    stores = add_storage(program, problem, 1.0, tie_price=0.0)
    if one_way:
        stores.add_directions(program)
    if problem.network:
        return _on_grid(program, problem, model, commitment, stores, limits or HeldLimits(problem))
    intake = _add_intake(program, problem, stores)
    if model == "recourse":
        _add_recourse(program, problem, cuts, commitment, intake, stores.reserve, rough)
    else:
        balance, curtailment = _add_balance(program, problem, paid=True)
        output = add_output(program, problem, commitment, stores.reserve)
        _add_supply(program, problem, balance, commitment, output, intake)
        levels = _add_level_choice(program, problem, balance, curtailment) if model == "relaxed" else None
    return Formulation(problem, program, commitment, intake, levels, stores)


def levels_can_fit(problem: Problem, time_limit_s: float) -> bool:
    """False if it is proven that no choice of levels keeps the relaxed model's own rules, whatever the units do."""
    program, no_rows = Program(), np.full(problem.steps, ABSENT)
    _add_level_choice(program, problem, no_rows, no_rows)
    highs = program.to_highs(time_limit=time_limit_s)
    highs.run()
    return highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible


def _add_recourse(
    program: Program,
    problem: Problem,
    cuts: OptimalityCuts | None,
    commitment: Commitment,
    intake: Ints,
    stores_hold: Ints,
    rough: bool,
) -> None:
    highest, offered = _add_highest(program, problem, commitment, stores_hold)
    if cuts is None:
        add_price_layers(program, problem, commitment.on, offered, intake, rough=rough)
    else:
        add_outcome_costs(program, problem, cuts, commitment.on, offered, intake)
    held_down = (
        problem.hard_balance or problem.reserve_mw.any() or problem.written_surplus_price or len(problem.budgets)
    )
    written = add_output(program, problem, commitment, stores_hold, priced=False) if held_down else highest
    balance, _ = _add_balance(program, problem, paid=False)
    _add_supply(program, problem, balance, commitment, written, intake)


def _add_highest(program: Program, problem: Problem, commitment: Commitment, stores_hold: Ints) -> tuple[Ints, Ints]:
    """Outputs that nothing holds down, so they rise as far as the commitment allows; and what outcomes may use."""
    unreserved = replace(problem, reserve_mw=np.zeros(problem.steps))
    highest = add_output(program, unreserved, commitment, stores_hold, priced=False, highest=True)
    return highest, add_allotments(program, problem, commitment.on, highest) if len(problem.budgets) else highest


def _on_grid(
    program: Program, problem: Problem, model: str, commitment: Commitment, stores: StorageColumns, limits: HeldLimits
) -> Formulation:
    grid, no_rows = GridFormulation(program, problem, limits, commitment.on, stores), np.full(problem.steps, ABSENT)
    paid, grids = model != "recourse", []
    if not paid:
        grids.append(grid.add_outcomes(_add_highest(program, problem, commitment, stores.reserve)[1]))
    output = add_output(program, problem, commitment, stores.reserve, priced=paid)
    keep_budgets(program, problem, commitment.on, output)
    levels = _add_level_choice(program, problem, no_rows, no_rows) if model == "relaxed" else None
    grids.append(grid.add_plan(output, levels, paid=paid))
    limits.hold_in(grids)
    return Formulation(problem, program, commitment, no_rows, levels, stores, tuple(grids))


def _add_intake(program: Program, problem: Problem, stores: StorageColumns) -> Ints:
    firm = problem.markets.firm_part
    if not (len(problem.storage) or len(firm.open_prices)):
        return np.full(problem.steps, ABSENT)
    intake = program.add_columns(np.zeros(problem.steps), lower=-np.inf)
    rows = program.add_rows(np.zeros(problem.steps), 0.0)
    program.add_terms(rows, intake)
    stores.add_intake(program, rows, -1.0)
    add_trades(program, firm, problem.steps, problem.step_h, 0.0).add_supply(program, rows)
    return intake


def _add_supply(
    program: Program, problem: Problem, balance: Ints, commitment: Commitment, output: Ints, intake: Ints
) -> None:
    program.add_terms(balance, commitment.on, problem.fleet.min_mw[:, None])
    program.add_terms(balance, output)
    program.add_terms(balance, intake, -1.0)
    keep_budgets(program, problem, commitment.on, output)


def _add_balance(program: Program, problem: Problem, *, paid: bool) -> tuple[Ints, Ints]:
    """The rows that balance each step, and those that limit its curtailment, both at the expected values.

    Unless it is `paid` for, this is the plan as written of `recourse`, which pays only for its imbalance.
    """
    shortfall_price = problem.shortfall_price if paid else problem.written_shortfall_price
    surplus_price = problem.surplus_price if paid else problem.written_surplus_price
    load = problem.forecast.net_load(problem.forecast.expected_mw)
    balance = program.add_rows(load.residual_mw, load.residual_mw)
    curtailment = program.add_rows(upper=load.curtailable_mw)
    curtailed = program.add_columns(np.full(problem.steps, problem.curtailment_price * problem.step_h * paid))
    program.add_terms(balance, curtailed, -1.0)
    program.add_terms(curtailment, curtailed)
    add_trades(program, problem.markets.flexible_part, problem.steps, problem.step_h * paid, 0.0).add_supply(
        program, balance
    )
    if not problem.hard_balance:
        for price, sign in ((shortfall_price, 1.0), (surplus_price, -1.0)):
            program.add_terms(balance, program.add_columns(np.full(problem.steps, price * problem.step_h)), sign)
    return balance, curtailment


def _add_level_choice(program: Program, problem: Problem, balance: Ints, curtailment: Ints) -> Ints:
    """One level for each series and step, with at least the expected residual energy (Braun et al., section 4)."""
    forecast = problem.forecast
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
    if (limit := problem.deviation_limit) is not None:
        program.add_terms(
            program.add_rows(np.full(problem.steps, -limit.power_mw), limit.power_mw), levels, more_residual_mw
        )
        gained_mwh = program.add_columns(np.zeros(problem.steps), limit.room_mwh, lower=-limit.stored_mwh)
        rows = program.add_rows(np.zeros(problem.steps), 0.0)
        program.add_terms(rows, gained_mwh)
        program.add_terms(rows[1:], gained_mwh[:-1], -1.0)
        program.add_terms(rows, levels, -more_residual_mw * problem.step_h)
    return levels
