"""Ground states of the `tuned` recipe, found by trying every sample and judged by the independent checker."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.model import Plan
from gridanneal.qubo import build_qubo
from support.problems import make_problem, paper_problem, random_problem
from support.qubo_samples import every_sample, ground_states

HELD_RULES = {"min_up", "min_down", "must_run", "availability", "off_output", "min_output", "max_output", "level"}
SOFT_TERMS = {"cost", "demand", "energy_balance"}


def broken_rules(problem, model, plan):
    return {violation.rule for violation in check_plan(problem, model, plan)} & HELD_RULES


def tempting_problem(seed, units, steps, levels):
    """Demand swings between nothing and far beyond the fleet, so that breaking a rule would pay."""
    rng = np.random.default_rng(seed)
    fleet = []
    for _ in range(units):
        unit = {
            "min_mw": rng.choice([0, 20, 60]),
            "max_mw": rng.choice([60, 100]),
            "cost_per_mwh": rng.choice([-30, 0, 40, 20_000]),
            "no_load_cost": rng.choice([-500, 0, 900]),
            "start_cost": rng.choice([0, 100, 1e7]),
            "min_up_steps": rng.integers(1, 7),
            "min_down_steps": rng.integers(1, 7),
            "initial_steps": rng.choice([-9, -9, -1, 1, 9, 9]),
        }
        if unit["initial_steps"] > 0 and rng.random() < 0.2:
            unit["must_run"] = True
        elif unit["initial_steps"] != 1 and rng.random() < 0.4:
            unit["available_mw"] = rng.choice([0, 40, unit["max_mw"]], steps)
        fleet.append(unit)
    demand = [[(mw, 1 / levels) for mw in rng.choice([0, 5, 70, 150, 5000], levels)] for _ in range(steps)]
    return make_problem(fleet, demand, step_h=rng.choice([0.25, 1]), shortfall_price=rng.choice([50, 10_000]))


SHAPES = [("expected", 1, 5, 1), ("expected", 2, 2, 1), ("expected", 1, 3, 2), ("relaxed", 1, 3, 1)]


@pytest.mark.parametrize("squared_cost", [False, True])
@pytest.mark.parametrize(("model", "units", "steps", "bits"), SHAPES)
def test_every_ground_state_keeps_the_hard_rules(model, units, steps, bits, squared_cost):
    for seed in range(15):
        problem = tempting_problem(seed, units, steps, levels=2)
        qubo = build_qubo(problem, model, bits, squared_cost=squared_cost)
        for sample in ground_states(qubo)[:20]:
            plan, layout = qubo.decode(sample), qubo.encoding.layout
            starts = np.diff(plan.on.astype(int), prepend=problem.fleet.initially_on[:, None]) == 1
            assert not broken_rules(problem, model, plan), seed
            assert (sample[layout.start] == starts).all(), seed
            assert not sample[layout.output][~plan.on].any(), seed
            assert model == "expected" or (sample[layout.option].sum(axis=0) == 1).all(), seed


@pytest.mark.parametrize("seed", range(10))
def test_hard_terms_are_zero_or_at_least_one_weight(seed):
    qubo = build_qubo(tempting_problem(seed, 1, 5, levels=1), "expected", 1)
    samples = every_sample(qubo)
    hard = sum(energy for name, energy in qubo.energy_by_term(samples).items() if name not in SOFT_TERMS)
    assert hard[hard != 0].min() >= qubo.weights["min_up"] * (1 - 1e-9)
    assert qubo.keeps_hard_rules(samples[hard == 0]).all()


@pytest.mark.parametrize("seed", range(10))
def test_exactly_the_valid_commitments_go_unpunished(seed):
    problem = random_problem(seed, units=1, steps=6, rules=True)
    problem = replace(problem, fleet=replace(problem.fleet, initial_mw=[np.nan]))
    qubo = build_qubo(problem, "expected", 2)
    for on in (np.arange(64)[:, None, None] >> np.arange(6) & 1).astype(bool):
        plan = Plan(on, on * problem.fleet.min_mw[:, None], problem.forecast.expected_mw)
        sample = qubo.encode(plan)
        unpunished = not any(energy for name, energy in qubo.energy_by_term(sample).items() if name not in SOFT_TERMS)
        assert unpunished == qubo.keeps_hard_rules(sample) == (not broken_rules(problem, "expected", plan))


def test_energy_is_the_cost_with_step_length_no_load_and_a_first_start():
    unit = {"min_mw": 10, "max_mw": 40, "cost_per_mwh": 20, "no_load_cost": 100, "start_cost": 7, "min_up_steps": 9}
    problem = make_problem([unit], [20, 40], step_h=0.25)
    qubo = build_qubo(problem, "expected", 2)
    (ground,) = ground_states(qubo)
    assert qubo.decode(ground).mw[0] == pytest.approx([20, 40])
    assert qubo.energy(ground) == pytest.approx(0.25 * (20 * 60 + 2 * 100) + 7)


@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_a_windy_step_does_not_keep_a_needed_unit_off(model):
    unit = {"min_mw": 20, "max_mw": 100, "cost_per_mwh": 20, "min_up_steps": 2}
    qubo = build_qubo(make_problem([unit], [100, 100], [0, 5000]), model, 1)
    assert qubo.decode(ground_states(qubo)[0]).mw[0] == pytest.approx([100, 20])


def test_a_small_residual_is_covered_by_curtailing_not_left_short():
    qubo = build_qubo(make_problem([{"min_mw": 50, "max_mw": 100, "cost_per_mwh": 20}], [100], [90]), "expected", 2)
    assert qubo.decode(ground_states(qubo)[0]).mw[0] == pytest.approx([50])


@pytest.mark.parametrize(("limits", "steps_on"), [({}, 0), ({"ramp_down_mw": 30}, 2), ({"stop_limit_mw": 50}, 1)])
def test_a_unit_stays_on_until_it_has_come_down_from_its_initial_output(limits, steps_on):
    unit = {"min_mw": 10, "max_mw": 100, "cost_per_mwh": 20, "initial_steps": 5, "initial_mw": 100} | limits
    qubo = build_qubo(make_problem([unit], [0] * 4), "expected", 1)
    assert qubo.decode(ground_states(qubo)[0]).on.sum() == steps_on


def test_relaxing_the_paper_example_makes_one_unit_the_better_choice():
    problem = paper_problem()
    chosen_mw = problem.forecast.level_mw[[[0], [1], [2]], [0, 1, 2], [[1, 0, 2], [1, 2, 2], [0, 2, 2]]]
    one_unit = Plan([[0, 0, 0], [1, 1, 1]], [[0, 0, 0], [488, 895, 895]], chosen_mw)
    both = Plan([[0, 1, 1], [1, 1, 1]], [[0, 345, 34], [468, 900, 526]], problem.forecast.expected_mw)
    qubo = build_qubo(problem, "relaxed")
    assert qubo.energy(qubo.encode(one_unit)) < qubo.energy(qubo.encode(both))


def test_recourse_gets_the_deterministic_qubo():
    expected, recourse = (build_qubo(paper_problem(), model, bits=3) for model in ("expected", "recourse"))
    assert recourse.to_bqm() == expected.to_bqm()
