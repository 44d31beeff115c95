from dataclasses import replace

import dimod
import numpy as np
import pytest
from neal import SimulatedAnnealingSampler

import gridanneal
from gridanneal.checker import check_plan
from gridanneal.data import PAPER_DAY, PAPER_FOLDER, write_demo
from gridanneal.evaluation import evaluate
from gridanneal.solvers import SolveOptions, load_solver
from gridanneal.solvers.samplers import DimodBackend, plan_with_sampler, solve_neal
from gridanneal.solvers.samplers.backend import SamplerError
from support.problems import make_problem, paper_problem, random_problem

FIXED = SolveOptions(reads=1500, time_limit_s=300)


class Watched(DimodBackend):
    """Keeps the QUBOs that it gets, and fails after `jobs` of them."""

    def __init__(self, jobs=np.inf):
        super().__init__(SimulatedAnnealingSampler(), num_sweeps=100)
        self.jobs, self.seen = jobs, []

    def sample(self, bqm, *arguments):
        if len(self.seen) >= self.jobs:
            raise SamplerError("offline")
        self.seen.append(bqm)
        return super().sample(bqm, *arguments)


class Idle(DimodBackend):
    def sample(self, bqm, *_):
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 0), bqm)


def fleet_problem(count=30, seed=1):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(50, 400, count)
    units = [
        {"min_mw": 0.6 * mw, "max_mw": mw, "cost_per_mwh": rng.uniform(20, 60), "start_cost": mw * rng.uniform(20, 90)}
        for mw in sizes
    ]
    return make_problem(units, list(sizes.sum() * (0.5 + 0.25 * np.sin(np.arange(12) / 2))))


def objective(problem, model, solution):
    assert solution.status == "ok"
    assert check_plan(problem, model, solution.plan) == ()
    value = evaluate(problem, model, solution.plan, None).objective
    assert solution.details["objective_after_sampler"] == pytest.approx(value)
    assert solution.lower_bound <= value + 1e-6 * abs(value)
    return value


@pytest.mark.parametrize("solver", ["neal", "qpu-sim"])
def test_the_sampler_finds_the_papers_relaxed_optimum(solver):
    solution = load_solver(solver)(paper_problem(), "relaxed", replace(FIXED, reads=3000))
    assert objective(paper_problem(), "relaxed", solution) == pytest.approx(106_950)
    assert solution.details["objective_before_sampler"] == pytest.approx(141_985)
    assert solution.details["decomposed"] is True


@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_plans_keep_every_rule_and_come_near_the_optimum(model):
    excess = []
    for seed in range(24):
        problem = replace(random_problem(seed, rules=True), hard_balance=seed % 8 == 7)
        exact = load_solver("milp")(problem, model, SolveOptions())
        solution = solve_neal(problem, model, replace(FIXED, reads=600))
        if exact.plan is None:
            assert solution.status.startswith("found no plan")
        else:
            optimum = evaluate(problem, model, exact.plan, None).objective
            excess.append((objective(problem, model, solution) - optimum) / abs(optimum))
    assert np.mean(np.array(excess) < 0.01) >= 0.8


def test_the_qubos_are_small_well_scaled_and_counted():
    problem, backend = fleet_problem(), Watched()
    solution = plan_with_sampler(problem, "expected", FIXED, backend)
    assert objective(problem, "expected", solution) < solution.details["objective_before_sampler"]
    assert 0 < solution.details["sampler_problems"] == len(backend.seen) <= FIXED.reads / 10
    assert solution.details["valid_sample_share"] > 0.9
    for bqm in backend.seen:
        sizes = np.abs([*bqm.linear.values(), *bqm.quadratic.values()])
        assert bqm.num_variables == solution.details["sampler_variables"] == 16
        assert sizes.max() <= 100 * sizes[sizes > 0].min()


@pytest.mark.parametrize(("problem", "model"), [(fleet_problem(), "expected"), (paper_problem(), "relaxed")])
def test_nothing_improves_unless_the_sampler_chooses(problem, model):
    details = plan_with_sampler(problem, model, FIXED, Idle(dimod.NullSampler())).details
    assert details["sampler_problems"] > 0
    assert details["objective_after_sampler"] == details["objective_before_sampler"]


def test_a_seed_repeats():
    first, again = (solve_neal(fleet_problem(), "expected", replace(FIXED, reads=500, seed=2**40)) for _ in range(2))
    assert np.array_equal(first.plan.mw, again.plan.mw)
    assert first.details == again.details


def test_a_fault_keeps_what_the_sampler_has_improved():
    solution = plan_with_sampler(paper_problem(), "relaxed", FIXED, Watched(jobs=20))
    assert objective(paper_problem(), "relaxed", solution) < solution.details["objective_before_sampler"]
    assert solution.details["sampler_stopped"] == "offline"


@pytest.mark.parametrize("problem", [fleet_problem(), make_problem([{"max_mw": 100, "cost_per_mwh": 20}], [50])])
def test_a_sampler_that_never_answers_gets_no_credit_for_the_first_plan(problem):
    solution = plan_with_sampler(problem, "expected", replace(FIXED, decompose="always"), Watched(jobs=0))
    assert (solution.plan, solution.status) == (None, "offline")


def test_a_large_fleet_gets_a_valid_plan_even_with_no_time():
    problem = fleet_problem(2000)
    assert objective(problem, "expected", solve_neal(problem, "expected", SolveOptions(time_limit_s=0.01))) > 0


@pytest.fixture
def paper_site(tmp_path):
    write_demo(tmp_path, PAPER_DAY)
    return tmp_path / PAPER_FOLDER


def test_own_samplers_run_under_their_names(paper_site):
    class Broken(dimod.RandomSampler):
        def sample(self, *_, **__):
            raise ConnectionError("secret")

    samplers = {"exact": dimod.ExactSolver(), "broken": Broken()}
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
