"""Stored deployments and automations hold these names."""

import os
import subprocess
import sys
from datetime import date

import pytest
from released.describe import released

from gridanneal import InputError, Result
from gridanneal.flows import plan_day
from support.prefect_server import eventually

FLOWS = {
    "gridanneal-plan": "gridanneal.flows.daily.plan_day",
    "gridanneal-backfill": "gridanneal.flows.backfill.backfill",
    "gridanneal-backtest": "gridanneal.flows.backtest.backtest",
    "gridanneal-benchmark": "gridanneal.flows.study.benchmark",
}
STORED_PARAMETERS = {
    **{"site": "site", "out": "out", "state": "state.csv", "dask": "tcp://127.0.0.1:8786"},
    **dict.fromkeys(("day", "first_day", "last_day"), "2030-01-01"),
    **dict.fromkeys(("force", "keep_going", "independent", "warm_start"), True),
    **{"models": ["expected"], "solvers": ["milp"], "strategies": ["point"], "margins_mw": [2.5]},
    **{"time_limit_s": 0.5, "seed": 1, "reads": 2, "gap": 0.01, "wait_min": 0.5},
    **{"settings": {"lookahead_h": 2}, "options": {"sets": ["XS"]}},
}


@pytest.mark.parametrize(("name", "path"), FLOWS.items())
def test_a_flow_loads_by_its_path_and_takes_parameters_as_json(name, path):
    from prefect.flows import load_flow_from_entrypoint

    flow = load_flow_from_entrypoint(path, use_placeholder_flow=False)
    assert flow.name == name
    names = [argument for argument, *_ in released("arguments")[f"flows.{path.rpartition('.')[2]}"]]
    assert set(flow.validate_parameters({each: STORED_PARAMETERS[each] for each in names})) >= set(names)


def test_what_serve_registers(stored, prefect_client, prefect_url):
    command = [sys.executable, "-m", "gridanneal", "serve", "site", "--name=released", "--cron=0 9 29 2 *", "--seed=7"]
    log = stored / "serve.log"
    with log.open("w") as output:
        environment = os.environ | {"PREFECT_API_URL": prefect_url}
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
    try:
        eventually(lambda: "Next run" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
    finally:
        process.terminate()
        process.wait(60)
    parameters = {"site": str(stored.resolve() / "site"), "out": str(stored.resolve() / "out"), "seed": 7}
    for name, schedules in (("gridanneal-plan", [("0 9 29 2 *", "Europe/Berlin")]), ("gridanneal-backfill", [])):
        deployment = prefect_client.read_deployment_by_name(f"{name}/released")
        prefect_client.delete_deployment(deployment.id)
        assert deployment.entrypoint == FLOWS[name]
        assert deployment.parameters.items() >= parameters.items()
        assert [(each.schedule.cron, each.schedule.timezone) for each in deployment.schedules] == schedules


def test_events(stored, prefect_client):
    def payloads():
        wanted = {"event": {"prefix": ["gridanneal."]}, "resource": {"id": ["gridanneal.site.released"]}}
        found = prefect_client.request("POST", "/events/filter", json={"filter": wanted}).json()["events"]
        return {event["event"]: event["payload"] for event in found}

    site = (stored / "site").rename("released")
    demand = site / "demand.csv"
    demand.write_text(demand.read_text().replace("2030-01-02 18:00,load,214", "2030-01-02 18:00,load,900"))
    assert isinstance(plan_day(site, "2030-01-02", "elsewhere", models=["expected"]), Result)
    with pytest.raises(InputError):
        plan_day(site, date(2030, 2, 1), "elsewhere")
    days = {
        "gridanneal.previous-day.missing": "2030-01-02",
        "gridanneal.plan.shortfall": "2030-01-02",
        "gridanneal.forecasts.missing": "2030-02-01",
    }
    eventually(lambda: payloads().keys() >= days.keys(), timeout_s=30)
    found = payloads()
    for event, day in days.items():
        assert (found[event]["site"], found[event]["day"]) == ("released", day)
        assert found[event]["message"]
    assert found["gridanneal.plan.shortfall"]["uncovered_mwh"] > 500
