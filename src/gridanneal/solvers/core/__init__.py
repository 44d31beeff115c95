"""What `anneal`, the samplers and their subproblems share. They import it from here alone.

Each part builds on those before it: `unit_dp`, `surrogate`, `lagrangian`, `search`.
"""

from gridanneal.solvers.core.deadline import Deadline
from gridanneal.solvers.core.search.objective import SearchContext, SurrogateObjective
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
from gridanneal.solvers.core.warm_up import load_kernels, tiny_problem
from gridanneal.util.jit import (
    NEVER,
    RandomState,
    below,
    entry_kernel,
    inlined_kernel,
    kernel,
    random_state,
    uniform,
)
