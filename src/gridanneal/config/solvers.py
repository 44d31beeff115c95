"""The built-in solvers, and what each declares that it supports. Plain data: a solver is imported on first use."""

from dataclasses import dataclass

from gridanneal.model import MODELS, Feature, Problem


@dataclass(frozen=True)
class SolverSpec:
    package: str
    """Under `gridanneal.solvers`. Its `warm_ups` names the kernels to load for a problem."""
    function: str
    features: Feature
    """The parts of a problem that it honours. The conformance tests hold it to each one."""
    models: tuple[str, ...] = MODELS
    compiled: bool = True
    """It needs the kernels of `solvers.core`."""
    simulated: bool = False
    """It imitates quantum hardware, and must be called simulated wherever it is shown."""

    def refusal(self, problem: Problem, model: str) -> str | None:
        """The status for a problem that it cannot be trusted with; None if it supports all of it."""
        lacking = [str(feature.name).lower() for feature in problem.features & ~self.features]
        lacking += [f"the {model} model"] * (model not in self.models)
        return f"not supported by this solver: {', '.join(lacking)}" if lacking else None


# Spelt out, so that no solver claims a new feature until someone adds it here.
_FEATURES = (
    Feature.RAMPS
    | Feature.RESERVE
    | Feature.STORAGE
    | Feature.FORCED_OUTAGES
    | Feature.HARD_BALANCE
    | Feature.DEVIATION_LIMIT
    | Feature.NON_CONVEX_COSTS
    | Feature.COSTS_BY_STEP
    | Feature.MUST_RUN_HOURS
    | Feature.ENERGY_BUDGETS
    | Feature.MARKETS
    | Feature.CURTAILMENT_PRICE
    | Feature.DETAILED_STORAGE
    | Feature.NETWORK
)

SOLVERS = {
    "anneal": SolverSpec("anneal", "solve", _FEATURES),
    "milp": SolverSpec("milp", "solve", _FEATURES, compiled=False),
    "neal": SolverSpec("samplers", "solve_neal", _FEATURES),
    "qpu": SolverSpec("samplers", "solve_qpu", _FEATURES),
    "qpu-sim": SolverSpec("samplers", "solve_qpu_sim", _FEATURES, simulated=True),
    "qaoa-sim": SolverSpec("samplers", "solve_qaoa_sim", _FEATURES, simulated=True),
}


def spec_of(solver: str) -> SolverSpec:
    """A caller's own sampler runs in the same loop as `neal`."""
    return SOLVERS.get(solver, SOLVERS["neal"])
