"""Samples the whole-day QUBO with any dimod sampler, and makes a plan of the best valid sample."""

import time
from dataclasses import dataclass, field

import dimod
import numpy as np
from dwave.samplers import SteepestDescentSolver

from gridanneal.model import Problem
from gridanneal.qubo import DayQubo, build_qubo, variable_count
from gridanneal.qubo.encoding import Samples
from gridanneal.solvers.interface import SampledQubo, Solution, SolveOptions
from gridanneal.solvers.samplers.backend import Backend, Details, DimodBackend, SamplerError, bits_of
from gridanneal.solvers.samplers.incumbent import Incumbent

DEFAULT_TIME_LIMIT_S = 10.0
DISPATCH_TIME_SHARE = 0.1
"""Sampling stops this much early, to leave time for dispatching what it found."""


@dataclass
class _Tally:
    reads: int = 0
    valid: int = 0
    valid_after_descent: int = 0
    qubo: DayQubo | None = None
    kept: list[Samples] = field(default_factory=list)

    def details(self) -> Details:
        return {
            "sampler_problems": int(self.qubo is not None),
            "sampler_variables": self.qubo.variable_count if self.qubo else None,
            "valid_sample_share": self.valid / self.reads if self.reads else None,
            "valid_after_descent_share": self.valid_after_descent / self.reads if self.reads else None,
        }


def solve_with_sampler(
    problem: Problem, model: str, options: SolveOptions, sampler: dimod.Sampler | Backend
) -> Solution:
    """Only on/off states and levels are taken from a sample; outputs come from an exact dispatch."""
    backend = sampler if isinstance(sampler, Backend) else DimodBackend(sampler)
    incumbent, tally = Incumbent(problem, model, options.on_improvement), _Tally()
    try:
        _search(_fitting_qubo(problem, model, options, backend), backend, options, incumbent, tally)
        fault = None
    except SamplerError as error:
        fault = str(error)
    status = "ok" if incumbent.plan else fault or f"no valid plan in {tally.reads:,} samples"
    details = backend.details() | tally.details()
    objective, seconds = incumbent.objective if incumbent.plan else None, incumbent.seconds()
    details |= {"objective_after_sampler": objective, "sampler_stopped": fault}
    sampled: tuple[SampledQubo, ...] = ()
    if qubo := tally.qubo:
        kept = np.concatenate(tally.kept) if tally.kept else None
        sampled = (SampledQubo(qubo.variable_count, qubo.coupler_count, tally.reads, seconds, objective, qubo, kept),)
    return Solution(incumbent.plan, seconds, status, details=details, sampled=sampled)


def _fitting_qubo(problem: Problem, model: str, options: SolveOptions, backend: Backend) -> DayQubo:
    _refuse_above(backend.max_variables, variable_count(problem, model, options.bits), "variables")
    qubo = build_qubo(problem, model, options.bits, options.recipe)
    _refuse_above(backend.max_couplers, qubo.coupler_count, "couplers")
    return qubo


def _refuse_above(limit: int, count: int, what: str) -> None:
    if count > limit:
        raise SamplerError(f"too large: the QUBO has {count:,} {what}, this sampler takes {limit:,}")


def _search(qubo: DayQubo, backend: Backend, options: SolveOptions, incumbent: Incumbent, tally: _Tally) -> None:
    time_limit_s = DEFAULT_TIME_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    deadline = incumbent.started + time_limit_s
    sampling_deadline = deadline - DISPATCH_TIME_SHARE * time_limit_s
    reads = options.reads or backend.default_reads
    bqm = qubo.to_bqm(backend.max_couplers)
    seeds = np.random.default_rng(options.seed)
    for done in range(0, reads, backend.batch_reads):
        raw = backend.sample(bqm, min(backend.batch_reads, reads - done), int(seeds.integers(2**31)), sampling_deadline)
        tally.qubo = qubo
        if options.keep_qubos:
            tally.kept.append(np.repeat(bits_of(raw), raw.record.num_occurrences, axis=0))
        samples = _valid_samples(qubo, bqm, raw, tally)
        for sample in samples[np.argsort(qubo.energy(samples), kind="stable")]:
            decoded = qubo.decode(sample)
            incumbent.offer(decoded.on, decoded.assumed_mw)
            if time.perf_counter() > deadline:
                return
        if time.perf_counter() > sampling_deadline:
            return


def _valid_samples(qubo: DayQubo, bqm: dimod.BinaryQuadraticModel, sampled: dimod.SampleSet, tally: _Tally) -> Samples:
    """From before steepest descent as well as after it, since descent may lead away from a good commitment."""
    raw = bits_of(sampled)
    descended = bits_of(SteepestDescentSolver().sample(bqm, initial_states=(raw, range(raw.shape[1]))))
    raw_valid, descended_valid = qubo.keeps_hard_rules(raw), qubo.keeps_hard_rules(descended)
    occurrences = sampled.record.num_occurrences
    tally.reads += int(occurrences.sum())
    tally.valid += int(occurrences @ raw_valid)
    tally.valid_after_descent += int(occurrences @ descended_valid)
    return np.concatenate([descended[descended_valid], raw[raw_valid]])
