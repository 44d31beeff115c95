from dataclasses import replace

import dimod
import numpy as np
import pytest
from neal import SimulatedAnnealingSampler

import gridanneal
from gridanneal.checker import check_plan
from gridanneal.data import PAPER_DAY, PAPER_FOLDER, write_demo
from gridanneal.evaluation import evaluate
from gridanneal.model import MODELS, Feature
from gridanneal.solvers import SolveOptions, load_solver
from gridanneal.solvers.samplers import DimodBackend, SharedDimodBackend, plan_with_sampler, solve_neal
from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError
from support.plausible import plausible_problem
from support.problems import fleet_problem, make_problem, paper_problem, random_problem

FIXED = SolveOptions(reads=200, time_limit_s=300)
COLD = replace(FIXED, sampler_start="cold")


class Watched(DimodBackend):
    """Keeps the QUBOs that it gets, and fails after `jobs` of them."""

    def __init__(self, jobs=np.inf, error=SamplerError):
        super().__init__(SimulatedAnnealingSampler(), num_sweeps=100)
        self.jobs, self.error, self.seen = jobs, error, []

    def sample(self, bqm, *arguments):
        if len(self.seen) >= self.jobs:
            raise self.error("offline")
        self.seen.append(bqm)
        return super().sample(bqm, *arguments)


class Idle(DimodBackend):
    def sample(self, bqm, *_):
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 0), bqm)


class FewSwitches(DimodBackend):
    def sample(self, bqm, reads, seed, _):
        rng = np.random.default_rng(seed)
        bits = rng.random((reads, len(bqm))).argsort(axis=1) < rng.integers(1, 7, (reads, 1))
        return dimod.SampleSet.from_samples_bqm(bits.astype(np.int8), bqm)


def objective(problem, model, solution):
    assert solution.status == "ok"
    assert check_plan(problem, model, solution.plan) == ()
    value = evaluate(problem, model, solution.plan, None).objective
    assert solution.details["objective_after_sampler"] == pytest.approx(value)
    assert solution.lower_bound <= value + 1e-6 * abs(value)
    return value


@pytest.mark.parametrize("solver", ["neal", "qpu-sim"])
def test_the_sampler_finds_the_papers_relaxed_optimum(solver):
    solution = load_solver(solver)(paper_problem(), "relaxed", COLD)
    assert objective(paper_problem(), "relaxed", solution) == pytest.approx(106_950)
    assert solution.details["objective_before_sampler"] > 107_000
    assert solution.details["decomposed"] is True


@pytest.mark.parametrize("model", MODELS)
def test_from_a_cold_start_the_sampler_does_the_planning(model):
    problem = plausible_problem(3, Feature(0), units=60, steps=12).for_model(model)
    best = evaluate(problem, model, load_solver("anneal")(problem, model, SolveOptions(reads=2)).plan).objective
    options = replace(COLD, sampler_problems=10)
    solution = solve_neal(problem, model, options)
    control = plan_with_sampler(problem, model, options, FewSwitches(dimod.NullSampler()))
    assert solution.details["objective_before_sampler"] > 1.3 * best
    assert objective(problem, model, solution) < 1.005 * best
    assert objective(problem, model, control) > 1.025 * best
    objectives = [each.objective for each in solution.sampled]
    assert objectives == sorted(objectives, reverse=True)


@pytest.mark.parametrize("model", MODELS)
def test_a_cold_start_keeps_ramps_reserve_and_storage(model):
    problem = plausible_problem(5, ~Feature.NETWORK).for_model(model)
    optimum = evaluate(problem, model, load_solver("milp")(problem, model, SolveOptions()).plan).objective
    assert objective(problem, model, solve_neal(problem, model, COLD)) < 1.02 * optimum


def test_a_variable_moves_several_units_of_a_large_fleet():
    problem = fleet_problem(1200)
    solution = solve_neal(problem, "expected", replace(COLD, sampler_problems=10))
    assert len(solution.sampled[0].qubo.moves.unit) > 3 * solution.sampled[0].variables
    assert objective(problem, "expected", solution) < 1.01 * solution.lower_bound


@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_plans_keep_every_rule_and_come_near_the_optimum(model):
    excess = []
    for seed in range(16):
        problem = replace(random_problem(seed, rules=True), hard_balance=seed % 8 == 7)
        exact = load_solver("milp")(problem, model, SolveOptions())
        solution = solve_neal(problem, model, FIXED)
        if exact.plan is None:
            assert solution.status.startswith("found no plan")
        else:
            optimum = evaluate(problem, model, exact.plan, None).objective
            excess.append((objective(problem, model, solution) - optimum) / abs(optimum))
    assert np.mean(np.array(excess) < 0.01) >= 0.8


@pytest.mark.parametrize(("asked", "variables"), [(None, 140), (50, 50)])
def test_the_qubos_fill_a_chip_fit_its_ranges_and_are_counted(asked, variables):
    backend, options = Watched(), replace(COLD, reads=103, sampler_problems=6, sampler_variables=asked)
    solution = plan_with_sampler(fleet_problem(), "expected", options, backend)
    assert solution.details["sampler_problems"] == len(backend.seen) == 6
    assert sum(each.reads for each in solution.sampled) == 103
    assert [each.qubo is not None for each in solution.sampled] == [True] + [False] * 5
    assert solution.details["valid_sample_share"] > 0.9
    for bqm in backend.seen:
        fields, couplings, _ = bqm.to_ising()
        assert bqm.num_variables == solution.details["sampler_variables"] == variables
        assert max(map(abs, fields.values())) <= 1
        assert max(map(abs, couplings.values())) <= 0.25


@pytest.mark.parametrize(("problem", "model"), [(fleet_problem(), "expected"), (paper_problem(), "relaxed")])
def test_nothing_improves_unless_the_sampler_chooses(problem, model):
    details = plan_with_sampler(problem, model, COLD, Idle(dimod.NullSampler())).details
    assert details["sampler_problems"] > 0
    assert details["objective_after_sampler"] == details["objective_before_sampler"]


def test_a_seed_repeats():
    first, again = (solve_neal(fleet_problem(), "expected", replace(FIXED, reads=60, seed=2**40)) for _ in range(2))
    assert np.array_equal(first.plan.mw, again.plan.mw)
    assert first.details == again.details


def test_a_fault_keeps_what_the_sampler_has_improved():
    solution = plan_with_sampler(paper_problem(), "relaxed", COLD, Watched(jobs=3))
    assert objective(paper_problem(), "relaxed", solution) < solution.details["objective_before_sampler"]
    assert solution.details["sampler_stopped"] == "offline"


def test_a_limit_keeps_the_plan_though_the_sampler_has_added_nothing():
    solution = plan_with_sampler(fleet_problem(), "expected", FIXED, Watched(jobs=0, error=SamplerLimitError))
    assert objective(fleet_problem(), "expected", solution) == pytest.approx(
        solution.details["objective_before_sampler"]
    )
    assert (solution.details["sampler_problems"], solution.details["sampler_stopped"]) == (0, "offline")


def test_a_sampler_that_cannot_take_a_full_chip_gets_small_qubos():
    class Small(dimod.RandomSampler):
        def sample(self, bqm, **parameters):
            if len(bqm) > 20:
                raise ValueError("no embedding found")
            return super().sample(bqm, **parameters)

    options = replace(COLD, sampler_problems=2)
    for sampler in (Small(), dimod.TrackingComposite(dimod.ExactSolver())):
        solution = plan_with_sampler(fleet_problem(), "expected", options, SharedDimodBackend(sampler))
        assert [each.variables for each in solution.sampled] == [16, 16]
    insisting = replace(options, sampler_variables=40)
    assert plan_with_sampler(fleet_problem(), "expected", insisting, SharedDimodBackend(Small())).plan is None


@pytest.mark.parametrize("problem", [fleet_problem(), make_problem([{"max_mw": 100, "cost_per_mwh": 20}], [50])])
def test_a_sampler_that_never_answers_gets_no_credit_for_the_first_plan(problem):
    solution = plan_with_sampler(problem, "expected", replace(FIXED, decompose="always"), Watched(jobs=0))
    assert (solution.plan, solution.status) == (None, "offline")


def test_a_large_fleet_gets_a_valid_plan_even_with_no_time():
    problem = fleet_problem(2000)
    assert objective(problem, "expected", solve_neal(problem, "expected", SolveOptions(time_limit_s=0.01))) > 0


def test_a_cold_start_that_runs_out_of_time_says_so():
    solution = solve_neal(fleet_problem(), "expected", replace(COLD, time_limit_s=1e-6))
    assert objective(fleet_problem(), "expected", solution) < solution.details["objective_before_sampler"]
    assert (solution.details["sampler_problems"], solution.details["sampler_stopped"]) == (1, "time limit reached")


@pytest.fixture
def paper_site(tmp_path):
    write_demo(tmp_path, PAPER_DAY)
    return tmp_path / PAPER_FOLDER


def test_own_samplers_run_under_their_names(paper_site):
    class Broken(dimod.RandomSampler):
        def sample(self, *_, **__):
            raise ConnectionError("secret")

    samplers = {"exact": dimod.ExactSolver(), "broken": Broken()}
    (paper_site / "gridanneal.toml").write_text('timezone = "UTC"\nhorizon_h = 3\nsampler_start = "cold"\n')
    result = gridanneal.solve(paper_site, PAPER_DAY, models=["relaxed"], solvers=["milp"], samplers=samplers, reads=100)
    metrics = result.metrics.set_index("solver")
    assert metrics.status.to_dict() == {
        "milp": "ok",
        "exact": "ok",
        "broken": "the sampler failed with ConnectionError",
    }
    assert metrics.objective["exact"] < metrics.objective_before_sampler["exact"]
    assert set(result.schedule.solver) == {"milp", "exact"}


@pytest.mark.parametrize(
    "samplers", [{"neal": dimod.ExactSolver()}, {"mine": dimod.ExactSolver}, {"mine": 3}, dimod.ExactSolver()]
)
def test_bad_samplers_are_refused(paper_site, samplers):
    with pytest.raises(gridanneal.InputError, match="sampler"):
        gridanneal.solve(paper_site, PAPER_DAY, samplers=samplers)
