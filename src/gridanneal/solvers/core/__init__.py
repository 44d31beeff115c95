"""What `anneal`, the samplers and their subproblems share. They import it from here alone.

Each part builds on those before it: `unit_dp`, `surrogate`, `lagrangian`, `search`.
"""

from gridanneal.solvers.core.deadline import Deadline
from gridanneal.solvers.core.lagrangian.bound import Prices
from gridanneal.solvers.core.lagrangian.ramp_envelopes import with_ramp_envelopes
from gridanneal.solvers.core.lagrangian.reduced_costs import ReducedCosts, find_reduced_costs
from gridanneal.solvers.core.lagrangian.subgradient import shor_ascent
from gridanneal.solvers.core.search.objective import SearchContext, SurrogateObjective, no_plan_status
from gridanneal.solvers.core.search.path_moves import MoveSets, price_picks
from gridanneal.solvers.core.search.quadratic_model import (
    AVAILABLE,
    FOOT_ROOM,
    HOLDABLE,
    OUTPUT,
    QuadraticModel,
    add_paths,
    fill_model_tables,
    find_paths,
)
from gridanneal.solvers.core.search.search_state import (
    SearchState,
    best_response,
    fill_table,
    keep_if_best,
    sweep,
    take_best_path,
    total_cost,
    undo_changes,
)
from gridanneal.solvers.core.surrogate.commitment_state import usable_mw
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.level_knapsack import LevelKnapsack
from gridanneal.solvers.core.surrogate.ramp_penalties import RampPenalties
from gridanneal.solvers.core.surrogate.supply_stack import SupplyStack
from gridanneal.solvers.core.unit_dp.budget_paths import best_path_in_budget
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, best_path, path_work
from gridanneal.solvers.core.unit_dp.ramp_dp import ramp_work
from gridanneal.solvers.core.unit_dp.unit_data import UnitData, path_limits, phase_limits, unit_data
from gridanneal.solvers.core.unit_dp.unit_subproblem import best_output, price_table, respond_to_prices
from gridanneal.solvers.core.warm_up import bound_and_sweep, tiny_problem, tiny_search
from gridanneal.util.jit import (
    NEVER,
    RandomState,
    below,
    entry_kernel,
    inlined_kernel,
    kernel,
    merged_kernel,
    random_state,
    uniform,
)
