import runpy
import shutil

import pandas as pd
import pytest

from gridanneal import InputError, PlanningError, read_results, read_site
from gridanneal.cli import main
from gridanneal.planning import open_site, prepare_day, previous_state, publish_in_chain, solve_day
from gridanneal.runs.backfill import QUICK_READS, backfill_text, define_backfill
from gridanneal.solvers import load_solver
from support.backfills import DAYS, backfill, chain_site, day_mw, reasons, schedules
from support.shared import CHECKOUT
from support.small_site import broken_solver, contents, replace_solver, series

BENCHMARK = CHECKOUT / "benchmarks" / "backfill.py"
USUAL, FAULTY = day_mw(), day_mw(noon_mw=float("nan"))


@pytest.fixture(scope="module")
def three_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three-days")
    done = backfill(chain_site(folder / "site", USUAL, USUAL, USUAL), folder / "out")
    assert reasons(done) == {1: "new", 2: "new", 3: "new"}
    return folder


@pytest.fixture
def site(three_days, tmp_path):
    return shutil.copytree(three_days / "site", tmp_path / "site")


@pytest.fixture
def out(three_days, tmp_path):
    return shutil.copytree(three_days / "out", tmp_path / "out")


def test_joined_days_pass_the_checker_as_one_and_independent_days_do_not(site, out):
    check_joined = runpy.run_path(str(BENCHMARK))["check_joined"]
    violations, cost, daily_sum = check_joined(read_site(site), out, DAYS[:3])
    assert not violations
    assert cost == pytest.approx(daily_sum)

    assert list(reasons(backfill(site, out, independent=True))) == [2, 3]
    assert check_joined(read_site(site), out, DAYS[:3])[0]


def test_stores_carry_their_level_through_the_joined_days(tmp_path):
    store = {"unit": "s", "power_mw": 20, "energy_mwh": 40, "round_trip_efficiency": 0.9, "initial_mwh": 30}
    settings = 'storage_end = "free"'
    site = chain_site(tmp_path / "site", USUAL, USUAL, settings=settings, storage=pd.DataFrame([store]))
    backfill(site, tmp_path / "out", days=2)
    check_joined = runpy.run_path(str(BENCHMARK))["check_joined"]
    violations, cost, daily_sum = check_joined(read_site(site), tmp_path / "out", DAYS[:2])
    assert not violations
    assert cost == pytest.approx(daily_sum)


def test_another_day_of_forecasts_or_another_file_format_changes_no_stored_day(site, out):
    before = contents(out)
    (site / "demand.csv").unlink()
    series(USUAL * 4).iloc[::-1].to_parquet(site / "demand.parquet")
    done = backfill(site, out, days=4)
    assert (reasons(done), done.skipped) == ({4: "new"}, DAYS[:3])
    assert before.items() <= contents(out).items()


@pytest.mark.parametrize(
    ("first_day", "expected"),
    [
        (day_mw(noon_mw=70), {1: "inputs changed"}),
        (day_mw(last_mw=160), {1: "inputs changed", 2: "starting state changed"}),
    ],
)
def test_a_change_reaches_only_as_far_as_the_state_differs(site, out, first_day, expected):
    chain_site(site, first_day, USUAL, USUAL)
    assert reasons(backfill(site, out)) == expected


def test_actuals_change_their_day_and_those_that_learn_from_them(site, out):
    series([61] * 24, start=DAYS[1]).to_csv(site / "actuals.csv", index=False)
    assert reasons(backfill(site, out)) == {2: "inputs changed", 3: "inputs changed"}
    assert read_results(out)["actuals"][["day", "mw"]].drop_duplicates().values.tolist() == [[DAYS[1], 61]]


def test_settings_count_only_if_they_can_change_results(site, out):
    assert not reasons(backfill(site, out, settings={"qpu_timeout_s": 5, "qpu_sim_noise": 0.1}))
    assert reasons(backfill(site, out, days=1, settings={"seed": 7})) == {1: "settings changed"}
    assert reasons(backfill(site, out, days=1, settings={"seed": 7}, force=True)) == {1: "forced"}


@pytest.mark.parametrize(("cost_per_mwh", "expected"), [(900, {}), (2000, {1: "settings changed"})])
def test_writing_down_the_default_price_counts_only_if_load_is_then_not_firm(site, out, cost_per_mwh, expected):
    pd.read_csv(site / "units.csv").assign(cost_per_mwh=cost_per_mwh).to_csv(site / "units.csv", index=False)
    backfill(site, out, days=1)
    settings = site / "gridanneal.toml"
    settings.write_text("shortfall_price = 10000\n" + settings.read_text())
    assert reasons(backfill(site, out, days=1)) == expected


def test_a_changed_fleet_changes_the_day_and_the_day_left_behind_is_named(site, out):
    units = pd.read_csv(site / "units.csv")
    units.assign(max_mw=110).to_csv(site / "units.csv", index=False)
    done = backfill(site, out, days=1)
    assert reasons(done) == {1: "inputs changed"}
    assert "CHAIN BROKEN: 2030-01-02" in done.warnings[-1]


@pytest.mark.parametrize("independent", [False, True])
def test_an_operators_state_changes_its_day(site, out, independent):
    backfill(site, out, independent=independent)
    (site / "state.csv").write_text("day,unit,initial_h,initial_mw\n2030-01-02,u1,9,50\n")
    assert reasons(backfill(site, out, independent=independent)) == {2: "starting state changed"}


def test_a_day_of_the_daily_plan_counts(site, tmp_path):
    opened, out = open_site(site, None), tmp_path / "daily"
    for day in DAYS[:2]:
        publish_in_chain(solve_day(prepare_day(opened, day, previous_state(opened, day, out))), out)
    assert reasons(backfill(site, out)) == {3: "new"}


@pytest.mark.parametrize(("file", "text"), [("state.parquet", "PAR1"), ("run.json", "{"), ("storage.parquet", None)])
def test_a_damaged_day_is_planned_again(site, out, file, text):
    path = out / "2030-01-02" / file
    path.write_text(text) if text else path.unlink()
    assert reasons(backfill(site, out)) == {2: "damaged"}


def test_a_day_in_a_newer_format_is_not_overwritten(site, out):
    (out / "2030-01-02" / "run.json").write_text('{"format_version": 2}')
    before = contents(out)
    assert "Upgrade" in str(backfill(site, out).error())
    assert contents(out) == before


def test_a_bad_day_stops_the_chain_unless_told_to_go_on_and_mending_it_joins_the_chain(site, out, tmp_path):
    chain_site(site, USUAL, FAULTY, USUAL)
    fresh = tmp_path / "fresh"
    done = backfill(site, fresh)
    assert (list(done.planned), done.not_reached) == (DAYS[:1], DAYS[2:3])
    assert isinstance(done.error(), InputError)
    assert "2030-01-02 cannot be planned" in str(done.error())

    done = backfill(site, fresh, keep_going=True)
    assert reasons(done) == {3: "new"}
    assert "CHAIN BROKEN: 2030-01-02 could not be planned, so 2030-01-03 starts from the units" in done.warnings[-1]
    assert "FAILED       1 day: 2030-01-02" in backfill_text(done)

    chain_site(site, USUAL, USUAL, USUAL)
    assert reasons(backfill(site, fresh)) == {2: "new", 3: "starting state changed"}
    pd.testing.assert_frame_equal(schedules(fresh), schedules(out))


def test_going_on_passes_a_day_that_is_both_faulty_and_damaged(site, out):
    chain_site(site, USUAL, FAULTY, USUAL)
    (out / "2030-01-02" / "state.parquet").unlink()
    done = backfill(site, out, keep_going=True)
    assert (list(done.failed), list(done.planned)) == (DAYS[1:2], DAYS[2:3])


def test_a_day_without_a_valid_plan_is_no_bad_input_and_keeps_its_old_plan(site, out, monkeypatch):
    before = contents(out)
    replace_solver(monkeypatch, "milp", broken_solver)
    error = backfill(site, out, force=True).error()
    assert isinstance(error, PlanningError)
    assert "2030-01-01 could not be planned" in str(error)
    assert contents(out) == before


@pytest.mark.parametrize(("settings", "reads"), [({}, QUICK_READS), ({"time_limit_s": 1}, None), ({"reads": 5}, 5)])
def test_all_days_share_one_qpu_budget_and_the_quick_default_yields(site, out, monkeypatch, settings, reads):
    seen = []

    def spy(problem, model, options):
        seen.append(options)
        return load_solver("milp")(problem, model, options)

    replace_solver(monkeypatch, "anneal", spy)
    monkeypatch.setattr("gridanneal.planning.local.load_for_days", lambda _: None)
    backfill(site, out, days=2, settings=settings | {"solvers": ["anneal"]})
    assert [options.reads for options in seen] == [reads, reads]
    assert seen[0].qpu.allowance is seen[1].qpu.allowance


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--from 2030-01-03 --to 2030-01-01", "is before the first"),
        ("--from 2031-01-01 --to 2031-01-02", "There are forecasts for 2030-01-01 to 2030-01-03"),
        ("--from 2030-01-01 --to 2030-01-02 --dask tcp://127.0.0.1:1", "Add --independent"),
    ],
)
def test_a_run_that_makes_no_sense_is_refused_at_once(site, tmp_path, capsys, monkeypatch, options, told):
    monkeypatch.setattr("gridanneal.cli._collect_garbage_rarely", lambda: None)
    assert main(["backfill", str(site), "--out", str(tmp_path / "new"), "-v", *options.split()]) == 2
    assert told in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_a_cluster_gets_no_qpu(site, out):
    with pytest.raises(InputError, match="one budget"):
        define_backfill(site, *DAYS[:2], out, {"solvers": ["qpu"]}, independent=True, on_cluster=True)
