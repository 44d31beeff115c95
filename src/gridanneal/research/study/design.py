"""What a study runs: its options, and the trials that they multiply out to."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from gridanneal.config.settings import Settings
from gridanneal.config.solvers import spec_of
from gridanneal.errors import Finding, InputError
from gridanneal.planning import solve_options
from gridanneal.research.study.sets import SETS
from gridanneal.solvers import SolveOptions

DIRECT_SOLVERS = ("anneal", "milp")
"""These build no QUBO, so recipe, cost term and method do not apply to them."""

_T = TypeVar("_T")
_Several = Annotated[
    tuple[_T, ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str | int) else value),
    AfterValidator(lambda values: tuple(dict.fromkeys(values))),
    Field(min_length=1),
]
_Set = Annotated[Literal["XXS", "XS", "S", "M", "L", "XL", "XXL"], BeforeValidator(lambda name: str(name).upper())]


@dataclass(frozen=True)
class Trial:
    """One way to solve one case, to be repeated with several seeds."""

    set: str
    model: str
    solver: str
    method: str
    bits: int
    recipe: str | None = None
    cost_term: str | None = None

    @property
    def label(self) -> str:
        qubo = f" ({self.recipe}, {self.cost_term}, B={self.bits})" if self.recipe else ""
        return f"{self.set} {self.model} by {solver_label(self.solver, self.method)}{qubo}"


def solver_label(solver: str, method: str) -> str:
    note = " (simulated)" if spec_of(solver).simulated else " (control)" if solver == "random" else ""
    return f"{solver}{note}" if method == "direct" else f"{solver}{note}, {method}"


class Design(BaseModel):
    """docs/paper.md gives the meanings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    sets: _Several[_Set] = ("XXS", "XS", "S", "M")
    models: _Several[Literal["expected", "relaxed"]] = ("expected", "relaxed")
    solvers: _Several[Literal["anneal", "milp", "neal", "qpu", "qpu-sim", "random"]] = (
        "anneal",
        "neal",
        "qpu-sim",
        "random",
    )
    methods: _Several[Literal["whole-day", "decomposed"]] = ("whole-day", "decomposed")
    recipes: _Several[Literal["tuned", "paper"]] = ("tuned",)
    cost_terms: _Several[Literal["linear", "squared"]] | None = None
    bits: _Several[Annotated[int, Field(ge=1, le=30)]] = (10,)
    runs: int = Field(default=3, ge=1)
    reads: int = Field(default=50, ge=1)
    time_limit_s: float = Field(default=0.5, gt=0)
    reference_time_limit_s: float = Field(default=5.0, gt=0)
    nu_crit: float = Field(default=0.0, ge=0, le=1)
    target: float = Field(default=0.01, gt=0)
    seed: int = Field(default=0, ge=0, lt=2**62)
    qpu_budget_s: float | None = Field(default=None, ge=0)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Design":
        """Leaves out those that are None. Raises InputError with every problem."""
        try:
            return cls.model_validate({name: value for name, value in options.items() if value is not None})
        except ValidationError as error:
            raise InputError(
                Finding(f"{each['loc'][0]}: {each['msg'].replace('Input should', 'must')} (it is {each['input']!r})")
                for each in error.errors()
                # pydantic also calls a list too short when it has refused the items.
                if each["type"] != "too_short" or not each["input"]
            ) from None

    @cached_property
    def solve_options(self) -> SolveOptions:
        """Made once, so that all the runs of a study share one budget of QPU time."""
        settings = Settings(timezone="UTC", time_limit_s=self.time_limit_s).with_overrides(
            qpu_budget_s=self.qpu_budget_s
        )
        return replace(solve_options(settings), decompose="always")

    def cases(self) -> list[tuple[str, str]]:
        """Each (set, model), smallest first."""
        return [(name, model) for name in SETS if name in self.sets for model in self.models]

    def trials(self, name: str, model: str) -> Iterator[Trial]:
        for solver in self.solvers:
            for method in ("direct",) if solver in DIRECT_SOLVERS else self.methods:
                if method != "whole-day":
                    yield Trial(name, model, solver, method, self.bits[0])
                    continue
                for recipe, bits in product(self.recipes, self.bits):
                    for cost_term in self.cost_terms_of(recipe):
                        yield Trial(name, model, solver, method, bits, recipe, cost_term)

    def cost_terms_of(self, recipe: str) -> tuple[str, ...]:
        return self.cost_terms or ("squared" if recipe == "paper" else "linear",)
