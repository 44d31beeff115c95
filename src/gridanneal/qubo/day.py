"""The QUBO of one horizon, together with the meaning of its variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from gridanneal.model import Bools, Plan
from gridanneal.model.unit_rules import keeps_unit_rules, starts
from gridanneal.qubo.encoding import Encoding, Samples
from gridanneal.qubo.factored import FactoredQubo, Term

WeightedTerms = dict[str, tuple[float, Term]]


@dataclass(frozen=True, eq=False)
class DayQubo(FactoredQubo):
    encoding: Encoding

    @classmethod
    def from_weighted(cls, encoding: Encoding, weighted: WeightedTerms) -> Self:
        terms = {name: term for name, (_, term) in weighted.items()}
        return cls(encoding.layout.size, terms, {name: weight for name, (weight, _) in weighted.items()}, encoding)

    def encode(self, plan: Plan) -> Samples:
        """The sample nearest to a plan: outputs and trades are rounded to the resolution, assumed values to a level."""
        return self.encoding.encode(plan)

    def decode(self, sample: ArrayLike | Mapping[int, int]) -> Plan:
        """What one sample says, literally: nothing is repaired, so the plan may break any rule."""
        if isinstance(sample, Mapping):
            sample = [sample[variable] for variable in range(self.variable_count)]
        return self.encoding.decode(self._checked(sample))

    def keeps_hard_rules(self, samples: ArrayLike) -> Bools:
        """By sample: its on bits keep the unit rules and fit the budgets, and each series has one level in each step.

        The other bits are not judged, since a dispatch of the commitment replaces them.
        """
        values, encoding = self._checked(samples), self.encoding
        on = values[..., encoding.layout.on] == 1
        fits_budgets = (encoding.spare_steps(on) >= 0).all(axis=-1)
        return keeps_unit_rules(encoding.problem.fleet, on) & fits_budgets & encoding.has_one_level_each(values)

    def encoding_faults(self, sample: ArrayLike) -> dict[str, int]:
        """Counts of the hard rules that one sample breaks, but that leave no trace in its plan for the checker."""
        values, encoding = self._checked(sample), self.encoding
        on = values[encoding.layout.on] == 1
        wrong_start = (values[encoding.layout.start] == 1) != starts(encoding.problem.fleet, on)
        # A recipe that knows no initial state leaves the first step's start bits free.
        judged = self.terms["start_logic"].linear()[encoding.layout.start] != 0
        faults = {"start_bit": wrong_start & judged, "one_level": encoding.levels_chosen(values) != 1}
        return {rule: int(broken.sum()) for rule, broken in faults.items() if broken.any()}
