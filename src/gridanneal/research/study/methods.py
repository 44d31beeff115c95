"""One run: either sampling the whole-day QUBO as the paper does, or calling a solver as the daily flow does."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import dimod
import numpy as np
from dwave.samplers import RandomSampler, SimulatedAnnealingSampler, SteepestDescentSolver

from gridanneal.evaluation import evaluate
from gridanneal.model import Problem
from gridanneal.planning import load_solvers
from gridanneal.qubo import DayQubo, build_qubo, variable_count
from gridanneal.research.qubo_io.decoding import DecodedSample, decode_lowest
from gridanneal.research.study.design import Design, Trial
from gridanneal.research.study.runs import Answer, Run
from gridanneal.solvers import SolveOptions, load_solver
from gridanneal.solvers.samplers import plan_with_sampler
from gridanneal.solvers.samplers.backend import Backend, DimodBackend, SamplerError, bits_of
from gridanneal.solvers.samplers.qpu import SimulatedQpu
from gridanneal.solvers.samplers.solver import SWEEPS

_PATIENCE_S = 3600.0
"""A whole-day run ends with its reads, as in the paper. A backend still needs some deadline."""


def solve(design: Design, trial: Trial, problem: Problem, index: int) -> Run:
    """A solver as the daily flow runs it."""
    options = replace(design.solve_options, seed=design.seed + index)
    if trial.solver == "random":
        solution = plan_with_sampler(problem, trial.model, options, RandomSampler())
    else:
        load_solvers([trial.solver])
        solution = load_solver(trial.solver)(problem, trial.model, options)
    if solution.plan is None:
        return Run(trial, index, solution.status, solution.seconds, details=solution.details)
    evaluation = evaluate(problem, trial.model, solution.plan)
    objective = None if evaluation.violations else evaluation.objective
    answer = Answer.of(solution.plan, evaluation)
    return Run(trial, index, solution.status, solution.seconds, answer, None, objective, solution.details)


def sample_whole_day(design: Design, trial: Trial, problem: Problem, index: int) -> Run:
    """The paper's way: sample one QUBO, and take the sample of lowest energy whatever it breaks."""
    with _backend(trial.solver, design.solve_options) as backend:
        qubo = _fitting_qubo(problem, trial, backend)
        bqm, seeds = qubo.to_bqm(), np.random.default_rng(design.seed + index)
        started, batches = time.perf_counter(), []
        for done in range(0, design.reads, backend.batch_reads):
            reads = min(backend.batch_reads, design.reads - done)
            batches.append(bits_of(backend.sample(bqm, reads, int(seeds.integers(2**31)), _far_deadline())))
        seconds, details = time.perf_counter() - started, backend.details()
    raw = np.concatenate(batches)
    descended = bits_of(SteepestDescentSolver().sample(bqm, initial_states=(raw, range(raw.shape[1]))))
    dispatched = decode_lowest(qubo, trial.model, descended, redispatch=True)
    return Run(
        trial,
        index,
        seconds=seconds,
        answer=_answer(decode_lowest(qubo, trial.model, raw)),
        after_descent=_answer(decode_lowest(qubo, trial.model, descended)),
        plan_objective=dispatched.objective if dispatched.valid else None,
        details={**details, "valid_sample_share": float(qubo.keeps_hard_rules(raw).mean())},
    )


def _fitting_qubo(problem: Problem, trial: Trial, backend: Backend) -> DayQubo:
    assert trial.recipe is not None
    if (count := variable_count(problem, trial.model, trial.bits)) > backend.max_variables:
        raise SamplerError(f"too large: {count:,} variables, this sampler takes {backend.max_variables:,}")
    qubo = build_qubo(problem, trial.model, trial.bits, trial.recipe, squared_cost=trial.cost_term == "squared")
    if qubo.coupler_count > backend.max_couplers:
        raise SamplerError(f"too large: {qubo.coupler_count:,} couplers, this sampler takes {backend.max_couplers:,}")
    return qubo


def _answer(decoded: DecodedSample) -> Answer:
    return Answer.of(decoded.plan, decoded.evaluation, *decoded.encoding_faults)


@contextmanager
def _backend(solver: str, options: SolveOptions) -> Iterator[Backend]:
    if solver == "qpu":
        from gridanneal.solvers.samplers.qpu.hardware import DWaveQpu  # D-Wave's client is slow to import

        with closing(DWaveQpu(options.qpu)) as qpu:
            yield qpu
    elif solver == "qpu-sim":
        # An untimed sample first, which loads or compiles the simulation.
        SimulatedQpu(options.simulated_chip).sample(dimod.generators.ran_r(1, 2, seed=0), 1, 0, _far_deadline())
        yield SimulatedQpu(options.simulated_chip)
    elif solver == "neal":
        yield DimodBackend(SimulatedAnnealingSampler(), num_sweeps=SWEEPS)
    else:
        yield DimodBackend(RandomSampler())


def _far_deadline() -> float:
    return time.perf_counter() + _PATIENCE_S
