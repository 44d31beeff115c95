"""Costs by step, must-run hours, markets and energy budgets in the whole-day QUBO, judged by the checker."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.model import Budgets, Plan
from gridanneal.model.conflicts import budget_conflicts, find_conflicts
from gridanneal.qubo import RECIPES, build_qubo, outline, plan_energy, variable_count
from gridanneal.qubo.labels import fingerprint, variable_labels
from support.problems import make_problem
from support.qubo_samples import every_sample, ground_states

SOFT_TERMS = {"cost", "demand", "energy_balance", "energy_budget"}
SPOT = {"name": "spot", "price": [20, -70, 70], "buy_mw": [30, 10, 0], "sell_mw": 30}


def rich_problem(step_h=0.5):
    gas = {"name": "gas", "min_mw": 10, "max_mw": 100, "cost_per_mwh": 40, "no_load_cost": 70, "start_cost": 90}
    gas |= {"extra_cost": [0, 30, -9], "must_make_mw": [0, 40, 0]}
    hydro = {"name": "hydro", "min_mw": 10, "max_mw": 40, "budget_mwh": 25 * step_h}
    demand = [[(mw - 5, 0.5), (mw + 5, 0.5)] for mw in (50, 60, 70)]
    return make_problem([gas, hydro], demand, markets=[SPOT], step_h=step_h)


def plan_of(problem, mw, traded_mw):
    return Plan(np.array(mw) > 0, mw, problem.forecast.expected_mw, traded_mw=traded_mw)


@pytest.mark.parametrize("model", ["expected", "relaxed"])
@pytest.mark.parametrize("recipe", RECIPES)
def test_every_variable_is_counted_labelled_and_expanded(recipe, model):
    problem = rich_problem()
    qubo = build_qubo(problem, model, 3, recipe)
    labels = {label.partition(":")[2] for label in variable_labels(qubo)}
    assert len(labels) == variable_count(problem, model, 3) == 30 + 6 * (model == "relaxed") + 9 + 3 + 2
    assert {"trade:spot:2:2", "spare_energy:hydro:0:2", "spare_steps:hydro:0:1"} <= labels
    samples, bqm = np.random.default_rng(0).integers(0, 2, (20, len(labels))), qubo.to_bqm()
    assert bqm.energies((samples, range(len(labels)))) == pytest.approx(qubo.energy(samples))
    assert outline(qubo).couplers == bqm.num_interactions


@pytest.mark.parametrize(("recipe", "step_h"), [("tuned", 0.5), ("paper", 1.0)])
def test_the_cost_term_is_the_checkers_cost_of_the_decoded_plan(recipe, step_h):
    problem = rich_problem(step_h)
    qubo = build_qubo(problem, "expected", 12, recipe, squared_cost=False)
    plan = plan_of(problem, [[0, 50, 85], [10, 0, 15]], [[30, 10, -30]])
    sample = qubo.encode(plan)
    decoded = qubo.decode(sample)
    assert decoded.mw == pytest.approx(plan.mw, abs=0.02)
    assert decoded.traded_mw == pytest.approx(plan.traded_mw)
    no_load_cost = 2 * 70 * (recipe == "paper")
    assert qubo.energy_by_term(sample)["cost"] == pytest.approx(account(problem, decoded).cost.sum() - no_load_cost)
    squared = build_qubo(problem, "expected", 12, recipe, squared_cost=True)
    assert squared.terms["cost"].value(sample == 1) == pytest.approx(qubo.energy_by_term(sample)["cost"] ** 2)


def test_a_balanced_plan_that_uses_all_its_water_scores_its_cost():
    problem = rich_problem()
    plan = plan_of(problem, [[10, 50, 85], [10, 0, 15]], [[30, 10, -30]])
    assert not check_plan(problem, "expected", plan)
    energy = plan_energy(build_qubo(problem, "expected", 12), "tuned", plan)
    assert energy == pytest.approx(account(problem, plan).cost.sum(), abs=1)


@pytest.mark.parametrize(
    ("price", "curtailment_price", "traded_mw"), [(30, 0, -60), (-30, 0, 30), (-30, 50, -60), (-60, 50, 30)]
)
def test_spare_wind_is_sold_unless_curtailing_is_cheaper(price, curtailment_price, traded_mw):
    market = {"price": price, "buy_mw": 30, "sell_mw": 60}
    unit = {"max_mw": 90, "cost_per_mwh": 40}
    problem = make_problem([unit], [40], [200], markets=[market], curtailment_price=curtailment_price)
    qubo = build_qubo(problem, "expected", 2)
    assert qubo.decode(ground_states(qubo)[0]).traded_mw.item() == pytest.approx(traded_mw)
    assert plan_energy(qubo, "tuned", plan_of(problem, [[0]], [[traded_mw]])) == pytest.approx(price * traded_mw)


def test_a_site_that_only_sells_does_so_while_it_pays():
    market = {"price": [10, 70], "sell_mw": 90}
    qubo = build_qubo(make_problem([{"max_mw": 90, "cost_per_mwh": 40}], [0, 0], markets=[market]), "expected", 2)
    ground = ground_states(qubo)[0]
    assert qubo.decode(ground).traded_mw[0] == pytest.approx([0, -90])
    assert qubo.energy(ground) == pytest.approx(-2700)


def test_limits_beyond_any_use_cost_no_resolution():
    unit, market = {"max_mw": 100, "budget_mwh": 1e9}, {"price": 20, "buy_mw": 1e9, "sell_mw": np.inf}
    problem = make_problem([unit], [50], markets=[market])
    plan = plan_of(problem, [[33.3]], [[16.7]])
    assert plan_energy(build_qubo(problem, "expected"), "tuned", plan) == pytest.approx(334, abs=5)


def test_water_goes_to_the_dearest_step():
    problem = make_problem(
        [{"max_mw": 30, "budget_mwh": 30}], [30] * 3, markets=[{"price": [20, 70, 40], "buy_mw": 30}]
    )
    qubo = build_qubo(problem, "expected", 1)
    assert qubo.decode(ground_states(qubo)[0]).mw[0] == pytest.approx([0, 30, 0])


def test_each_day_has_its_own_budget():
    problem = make_problem([{"min_mw": 30, "max_mw": 30}], [30] * 4)
    problem = replace(problem, budgets=Budgets([0, 0], [[1, 1, 0, 0], [0, 0, 1, 1]], [30, 60]))
    qubo = build_qubo(problem, "expected", 1)
    assert qubo.decode(ground_states(qubo)[0]).on.reshape(2, 2).sum(axis=1).tolist() == [1, 2]
    assert len(set(variable_labels(qubo))) == qubo.variable_count


def test_another_price_or_market_is_another_qubo():
    changes = [{}, {"name": "other"}, {"price": [20, -70, 71]}, {"sell_mw": 29}]
    problems = [make_problem([{"max_mw": 90}], [50] * 3, markets=[SPOT | change]) for change in changes]
    assert len({fingerprint(build_qubo(problem, "expected", 2)) for problem in problems}) == len(changes)


def tempting_problems(count):
    """Prices and demand make it pay to break any rule. Input that would be refused is passed over."""
    rng = np.random.default_rng(0)
    while count:
        unit = {
            "min_mw": rng.choice([0, 20, 60]),
            "max_mw": 100,
            "extra_cost": rng.choice([-900, 0, 40, 20_000], 3),
            "must_make_mw": rng.choice([0, 0, 0, 70], 3),
            "budget_mwh": rng.choice([0, 50, 70, 130, 999]),
            "min_up_steps": rng.integers(1, 4),
            "min_down_steps": rng.integers(1, 4),
            "initial_steps": rng.choice([-9, -1, 1, 9]),
        }
        market = {"price": rng.choice([-1e5, 30, 1e5], 3), "buy_mw": rng.choice([0, 50]), "sell_mw": 80}
        problem = make_problem([unit], list(rng.choice([0, 70, 5000], 3)), markets=[market])
        if not (find_conflicts(problem.fleet, np.zeros(3)) or budget_conflicts(problem.fleet, problem.budgets, 1.0)):
            count -= 1
            yield problem


@pytest.mark.parametrize("squared_cost", [False, True])
def test_a_ground_state_keeps_the_hard_rules_and_can_keep_its_budget(squared_cost):
    for problem in tempting_problems(40):
        qubo = build_qubo(problem, "expected", 1, squared_cost=squared_cost)
        samples = every_sample(qubo)
        by_term = qubo.energy_by_term(samples)
        hard = sum(energy for name, energy in by_term.items() if name not in SOFT_TERMS)
        assert hard[hard != 0].min() >= qubo.weights["min_up"] * (1 - 1e-9)
        assert qubo.keeps_hard_rules(samples[hard == 0]).all()
        ground = sum(by_term.values()).argmin()
        assert hard[ground] == 0
        plan, fleet = qubo.decode(samples[ground]), problem.fleet
        assert {violation.rule for violation in check_plan(problem, "expected", plan)} <= {"energy_budget"}
        least_mw = np.maximum(fleet.min_mw[:, None], fleet.must_make_mw) * plan.on
        assert not check_plan(problem, "expected", replace(plan, mw=least_mw))


@pytest.mark.parametrize("steps_on", range(5))
def test_exactly_the_commitments_that_fit_the_budget_go_unpunished(steps_on):
    unit = {"min_mw": 0.1, "max_mw": 1, "budget_mwh": 0.3}
    problem = make_problem([unit], [1] * 4)
    qubo = build_qubo(problem, "expected", 2)
    plan = plan_of(problem, [0.1 * (np.arange(4) < steps_on)], np.zeros((0, 4)))
    sample, fits = qubo.encode(plan), not check_plan(problem, "expected", plan)
    assert (qubo.energy_by_term(sample)["budget_steps"] == 0) == qubo.keeps_hard_rules(sample) == fits == (steps_on < 4)
