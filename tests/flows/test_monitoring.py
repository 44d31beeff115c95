import base64
import html
import re
from itertools import pairwise

import pytest
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter, LogFilter

from gridanneal import InputError
from gridanneal.cli import main
from gridanneal.flows import plan_day
from gridanneal.planning import candidates
from gridanneal.tasks.artifacts import as_text
from support.prefect_server import eventually
from support.sampled import recorded_sampler
from support.shared import CHECKOUT
from support.small_site import DAY, NEXT_DAY, broken_solver, series, write_site


def events(client, site):
    wanted = {"event": {"prefix": ["gridanneal."]}, "resource": {"id": [f"gridanneal.site.{site.name}"]}}
    found = client.request("POST", "/events/filter", json={"filter": wanted}).json()["events"]
    return {event["event"]: event["payload"] for event in found}


def test_a_days_run_shows_its_tasks_artifacts_and_alerts(prefect_client, tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "load_solver", {"milp": recorded_sampler(), "qpu-sim": broken_solver}.get)
    site = write_site(tmp_path / "Nord Süd", [{"<b>note</b>": 1}], demand=series([110] * 24))
    assert main(["plan", str(site), "--day", DAY, "--out", str(tmp_path), "--solver=milp", "--solver=qpu-sim"]) == 0
    named = FlowRunFilter(name={"any_": [f"Nord Süd {DAY}"]})
    (run,) = prefect_client.read_flow_runs(flow_run_filter=named)
    assert run.state.is_completed()
    stages = [f"ingest Nord Süd for {DAY}", f"scenarios for {DAY}", "build QUBO for expected", "expected by milp"]
    stages.append("select and publish")
    expected = dict.fromkeys(stages, "Completed") | {"expected by qpu-sim (simulated)": "Failed"}
    eventually(lambda: {t.name: t.state_name for t in prefect_client.read_task_runs(flow_run_filter=named)} == expected)
    tasks = {task.name: task for task in prefect_client.read_task_runs(flow_run_filter=named)}
    for before, after in [*pairwise(stages), ("expected by qpu-sim (simulated)", "select and publish")]:
        assert tasks[before].id in {each.id for inputs in tasks[after].task_inputs.values() for each in inputs}, after

    artifacts = prefect_client.read_artifacts(artifact_filter=ArtifactFilter(flow_run_id={"any_": [run.id]}))
    shown = {artifact.key.removeprefix("nord-s-d-"): artifact.data for artifact in artifacts}
    assert "| Uncovered demand, MWh | 240.0 |" in html.unescape(shown["summary"])
    assert "the fridge is warm" in shown["candidates"]
    assert b"<svg" in base64.b64decode(shown["dispatch"].removeprefix("data:image/svg+xml;base64,"))
    assert "| expected, whole day | 288 |" in shown["qubos"]
    assert "| 1 | 30,000 |\n| 3 | 24,000 |" in shown["qubos"]
    assert b"expected, whole day" in base64.b64decode(shown["qubo-pictures"].partition(",")[2])
    assert "<b>" not in shown["warnings"]
    assert "<b>note</b>" in html.unescape(shown["warnings"])

    eventually(lambda: len(events(prefect_client, site)) == 2)
    alerts = events(prefect_client, site)
    assert alerts["gridanneal.plan.shortfall"]["uncovered_mwh"] == pytest.approx(240)
    assert alerts["gridanneal.previous-day.missing"]["day"] == DAY


def test_the_documented_automation_fires_when_forecasts_are_late(prefect_client, tmp_path):
    page = (CHECKOUT / "docs" / "operations.md").read_text()
    example = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1].partition("webhook =")[0], example)
    automation = example["Automation"](name="late", trigger=example["trigger"], actions=[{"type": "do-nothing"}])
    fired = {"event": {"name": ["prefect.automation.action.executed"]}}
    fired["resource"] = {"id": [f"prefect.automation.{automation.create().id}"]}

    def fails_and_alerts():
        # The server loads a new automation in the background, so the first event may come too soon for it.
        with pytest.raises(InputError, match="had not arrived"):
            plan_day(site, NEXT_DAY, tmp_path / "out", wait_min=0.02)
        return prefect_client.request("POST", "/events/filter", json={"filter": fired}).json()["events"]

    site = write_site(tmp_path / "late", demand=series([50] * 30))
    eventually(fails_and_alerts)
    assert "gap in series load" in events(prefect_client, site)["gridanneal.forecasts.missing"]["message"]
    run = prefect_client.read_flow_runs(flow_run_filter=FlowRunFilter(name={"any_": [f"late {NEXT_DAY}"]}))[0]
    assert "had not arrived" in run.state.message
    logs = eventually(lambda: prefect_client.read_logs(LogFilter(flow_run_id={"any_": [run.id]}, level={"ge_": 40})))
    assert not any("Traceback" in log.message for log in logs)


def test_markup_stays_text():
    text = "a|b `c` *d* _e_ [f](g) <img src=x> &amp; \\ ~h~ #"
    assert html.unescape(as_text(text)) == text
    assert not set(as_text(text + "\n")) & set("|`*_[]<>\\~\n")
