"""What the search needs of a sampler, whichever QUBOs it sends."""

import threading
import time
from abc import ABC, abstractmethod

import dimod
import numpy as np

from gridanneal.qubo.encoding import Samples

Details = dict[str, float | int | str | bool | None]

_EXHAUSTIVE_VARIABLES = 16


class SamplerError(RuntimeError):
    """The sampler cannot do the work. The message is one line, fit to be a status."""


class SamplerLimitError(SamplerError):
    """The run's time limit or QPU budget is used up. The sampler is not at fault, so the plan in hand stands."""


def bits_of(sampled: dimod.SampleSet) -> Samples:
    """[sample, variable], for variables named 0, 1, 2 and so on."""
    return (sampled.record.sample[:, np.argsort(list(sampled.variables))] > 0).astype(np.int8)


class Backend(ABC):
    """A source of samples, with its limits and a record of its work."""

    max_variables = 20_000
    max_couplers = 300_000
    fallback_variables: int | None = None
    """For a sampler of unknown capacity: the size to go on with if it fails on its first chip-sized QUBO."""
    default_time_limit_s = 60.0
    reads_per_qubo = 50
    """For each chip-sized QUBO, unless `reads` says otherwise."""
    default_reads = 1000
    """For the whole-day QUBO."""
    batch_reads = 100
    """Reads for one call. The time limit is looked at between calls."""

    @abstractmethod
    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        """`deadline` is on the clock of `time.perf_counter`. Raises SamplerError."""

    def capacity(self, deadline: float) -> int:
        """The most variables of a fully coupled QUBO. It may take a look at the hardware. Raises SamplerError."""
        return self.max_variables

    def details(self) -> Details:
        return {}


class DimodBackend(Backend):
    """Any dimod sampler. Reads, seed and deadline reach it as far as it has parameters for them."""

    def __init__(self, sampler: dimod.Sampler, **parameters: object) -> None:
        self.sampler = sampler
        self.parameters = parameters
        if "num_reads" not in sampler.parameters:
            self.default_reads = self.batch_reads = 1

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        offers = {"num_reads": reads, "seed": seed, "interrupt_function": lambda: time.perf_counter() > deadline}
        understood = {name: value for name, value in offers.items() if name in self.sampler.parameters}
        return self.sampler.sample(bqm, **(understood | self.parameters))

    def capacity(self, deadline: float) -> int:
        inner = self.sampler
        while isinstance(inner, dimod.Composite) and inner.children:
            inner = inner.child
        is_exhaustive = isinstance(inner, dimod.ExactSolver) or "max_treewidth" in getattr(inner, "properties", {})
        return _EXHAUSTIVE_VARIABLES if is_exhaustive else self.max_variables


class SharedDimodBackend(DimodBackend):
    """For a sampler that several threads use, and that may not be made for it."""

    fallback_variables = _EXHAUSTIVE_VARIABLES

    def __init__(self, sampler: dimod.Sampler) -> None:
        super().__init__(sampler)
        self._turn = threading.Lock()

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        with self._turn:
            try:
                samples = super().sample(bqm, reads, seed, deadline)
                samples.resolve()
            except Exception as error:
                # Only the kind of fault: a remote sampler's message may hold a token, and a status is published.
                raise SamplerError(f"the sampler failed with {type(error).__name__}") from error
        return samples
