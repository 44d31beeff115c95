"""The one contract that every solver keeps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gridanneal.model import Plan, Problem
from gridanneal.qubo import ChipQubo, DayQubo
from gridanneal.qubo.encoding import Samples
from gridanneal.solvers.qpu_access import QpuAccess, SimulatedChip

MOST_VARIABLES = 140
"""A clique that full-size chips hold in spite of their dead qubits."""


@dataclass(frozen=True)
class SolveOptions:
    time_limit_s: float | None = None
    """None leaves it to the solver, which knows what a problem of this size needs."""
    seed: int = 0
    reads: int | None = None
    """A fixed amount of work. The result is then repeatable, unless the time limit cuts it short."""
    gap: float = 1e-4
    """Stop as soon as the plan is proven within this share of the optimum."""
    bits: int = 10
    """The QUBO's resolution B."""
    recipe: str = "tuned"
    """The QUBO's penalty recipe: `tuned` or `paper`."""
    decompose: str = "auto"
    """Whether a sampler gets chip-sized QUBOs in place of the day's: `auto`, `always` or `never`."""
    sampler_variables: int | None = None
    """The size of each chip-sized QUBO. None: what the sampler takes, and at most 140."""
    sampler_problems: int = 40
    """The most QUBOs that a sampler gets."""
    sampler_start: str = "prices"
    """`prices`, or `cold`: every unit that may be on is on."""
    keep_qubos: bool = False
    warm_start: Plan | None = None
    anneal_first: bool = False
    """`milp` makes its own `warm_start` with a short anneal, within its time limit."""
    on_improvement: Callable[[float, float], None] | None = None
    """Called with (seconds, objective) for each better plan."""
    qpu: QpuAccess = field(default_factory=QpuAccess)
    """Solves that share these options share one budget of QPU time."""
    simulated_chip: SimulatedChip = field(default_factory=SimulatedChip)


@dataclass(frozen=True, eq=False)
class SampledQubo:
    """One QUBO that a sampler answered."""

    variables: int
    couplers: int
    reads: int
    seconds: float
    """Since the solver began."""
    objective: float | None
    """Of the best valid plan so far."""
    qubo: ChipQubo | DayQubo | None = None
    """Always there for the first. For the others, only with `keep_qubos`."""
    samples: Samples | None = None
    """[read, variable], as the sampler gave them. Only with `keep_qubos`."""


@dataclass(frozen=True)
class Solution:
    """What a solver found. Its plan is a claim until the checker has passed it."""

    plan: Plan | None
    seconds: float
    status: str = "ok"
    """`ok`, or one line on why there is no plan."""
    lower_bound: float | None = None
    """Proven, for the objective over the whole horizon."""
    details: Mapping[str, float | int | str | bool | None] = field(default_factory=dict)
    """Further columns for the metrics table."""
    sampled: tuple[SampledQubo, ...] = ()


Solver = Callable[[Problem, str, SolveOptions], Solution]
"""Takes a problem and the name of a model."""
