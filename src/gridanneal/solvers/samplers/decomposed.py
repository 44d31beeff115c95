"""Sends a series of chip-sized QUBOs to a sampler, and keeps the record of its work."""

import time
from dataclasses import replace

import dimod
import numpy as np

from gridanneal.qubo import ChipQubo
from gridanneal.solvers.core import Deadline, SearchContext
from gridanneal.solvers.interface import SampledQubo, Solution, SolveOptions
from gridanneal.solvers.samplers.backend import Backend, Details, SamplerError, SamplerLimitError, bits_of
from gridanneal.solvers.subproblems import MOST_VARIABLES, QuboSeries

_LEAST_READS = 10
_GRACE_S = 5.0
"""To answer one QUBO, where the first plan has used up the time limit."""


class Decomposition:
    def __init__(self, context: SearchContext, options: SolveOptions, backend: Backend, deadline: Deadline) -> None:
        self._context, self._options, self._backend, self._deadline = context, options, backend, deadline
        self._seeds = np.random.default_rng([options.seed, 1])
        self._series = QuboSeries(context, options, deadline)
        self._sampled: list[SampledQubo] = []
        self._valid_samples = 0
        self._report()

    def finish(self) -> Solution:
        stopped, status = None, None
        try:
            self._run()
        except SamplerError as error:
            stopped = str(error)
            at_fault = not self._sampled and not isinstance(error, SamplerLimitError)
            status = stopped if at_fault or self._objective is None else None
        status = status or self._context.status_of(self._series.best)
        self._series.best = self._context.finished(self._series.best)
        plan = self._series.best.plan if status == "ok" else None
        details = self._backend.details() | self._details(plan is not None) | {"sampler_stopped": stopped}
        bound = self._context.bound.value
        return Solution(plan, self._deadline.elapsed_s, status, bound, details, tuple(self._sampled))

    def _run(self) -> None:
        options, deadline = self._options, self._deadline
        ends_at = deadline.began + deadline.limit_s
        if deadline.is_due:
            ends_at = max(ends_at, time.perf_counter() + _GRACE_S)
        variables = min(options.sampler_variables or MOST_VARIABLES, self._backend.capacity(ends_at))
        for index, reads in enumerate(self._reads_by_qubo()):
            if index and self._context.proves(self._series.best, options.gap):
                return
            if index and deadline.is_due:
                # Cut short, a cold start may be far from a good plan, so the run must say so.
                if options.sampler_start == "cold":
                    raise SamplerLimitError("time limit reached")
                return
            qubo = self._series.next_qubo(variables)
            if not qubo.variable_count:
                # Nothing to choose. It is asked all the same, lest one that cannot answer seem to plan.
                self._backend.sample(dimod.BinaryQuadraticModel({0: 1.0}, {}, 0.0, dimod.BINARY), 1, 0, ends_at)
                return
            try:
                self._run_qubo(qubo, reads, ends_at)
            except SamplerError:
                smaller = self._backend.fallback_variables
                if self._sampled or options.sampler_variables or not smaller or qubo.variable_count <= smaller:
                    raise
                variables = smaller
                self._run_qubo(self._series.next_qubo(variables), reads, ends_at)

    def _reads_by_qubo(self) -> list[int]:
        """`reads` counts all of a run's."""
        reads, count = self._options.reads, self._options.sampler_problems
        if reads is None:
            return [self._backend.reads_per_qubo] * count
        count = min(count, max(reads // _LEAST_READS, 1))
        return [(reads + index) // count for index in range(count)]

    def _run_qubo(self, qubo: ChipQubo, reads: int, ends_at: float) -> None:
        answer = self._backend.sample(qubo.to_bqm(), reads, int(self._seeds.integers(2**31)), ends_at)
        samples, best = np.repeat(bits_of(answer), answer.record.num_occurrences, axis=0), self._series.best
        self._series.take(samples)
        if self._series.best is not best:
            self._report()
        self._valid_samples += int(qubo.moves.is_valid(samples).sum())
        size = qubo.variable_count, qubo.coupler_count
        sampled = SampledQubo(*size, len(samples), self._deadline.elapsed_s, self._objective)
        if self._options.keep_qubos:
            sampled = replace(sampled, qubo=qubo, samples=samples)
        self._sampled.append(sampled if self._sampled else replace(sampled, qubo=qubo))

    @property
    def _objective(self) -> float | None:
        return None if self._series.best.infeasibility_mw else self._series.best.objective

    def _report(self) -> None:
        if self._options.on_improvement and self._objective is not None:
            self._options.on_improvement(self._deadline.elapsed_s, self._objective)

    def _details(self, has_plan: bool) -> Details:
        first, reads = self._series.first, sum(each.reads for each in self._sampled)
        return {
            "decomposed": True,
            "sampler_problems": len(self._sampled),
            "sampler_variables": max((each.variables for each in self._sampled), default=None),
            "valid_sample_share": self._valid_samples / reads if reads else None,
            "objective_before_sampler": None if first.infeasibility_mw else first.objective,
            "objective_after_sampler": self._objective if has_plan else None,
        }
