import gc
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from gridanneal import Result, flows
from gridanneal.cli import main
from support.backfills import DAYS, chain_site, day_mw, schedules
from support.prefect_server import eventually
from support.small_site import series

REPEATABLE = {"solvers": ["anneal"], "reads": 1, "seed": 3}


def test_the_command_names_the_failed_day_and_the_ui_shows_how_far_it_got(
    tmp_path, prefect_client, capsys, monkeypatch
):
    site = chain_site(tmp_path / "broken-site", day_mw(), day_mw(noon_mw=float("nan")), day_mw())
    monkeypatch.setattr("gridanneal.cli._collect_garbage_rarely", lambda: None)
    period = ["--from", "2030-01-01", "--to", "2030-01-03"]
    assert main(["backfill", str(site), *period, "--out", str(tmp_path / "out"), "--keep-going", "-v"]) == 2
    printed = capsys.readouterr()
    assert "planned      2 days (new: 2)" in printed.out
    assert "Warning: CHAIN BROKEN" in printed.err
    assert "2030-01-02 cannot be planned" in printed.err

    (run,) = [run for run in prefect_client.read_flow_runs() if run.name == "broken-site 2030-01-01 to 2030-01-03"]
    assert run.state.is_failed()
    artifacts = {each.type: each.data for each in prefect_client.read_artifacts() if each.flow_run_id == run.id}
    assert artifacts["progress"] == 100
    assert "FAILED       1 day: 2030-01-02" in artifacts["markdown"]
    names = {"broken-site 2030-01-01", "broken-site 2030-01-03"}
    eventually(lambda: names <= {task.name for task in prefect_client.read_task_runs()})


def test_finished_days_are_not_held_in_memory(tmp_path, prefect_client, monkeypatch):
    held = []

    def count(_):
        if len(held) == 4:
            gc.collect()
        held.append(sum(type(each) is Result and each.run["site"] == "long-site" for each in gc.get_objects()))

    monkeypatch.setattr("gridanneal.tasks.backfill.ProgressBar", lambda: count)
    flows.backfill(chain_site(tmp_path / "long-site", *[day_mw()] * 5), DAYS[0], DAYS[4], tmp_path / "out")
    assert held[4] <= 1


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes, all on loopback. The workers are told of no Prefect server."""
    distributed = pytest.importorskip("distributed")
    pytest.importorskip("prefect_dask")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--nthreads", "1"]
        command += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PREFECT_HOME": str(tmp_path / "workers")}
        workers = {
            name: subprocess.Popen([*command, "--name", name], env=environment, stderr=subprocess.DEVNULL)
            for name in ("doomed", "survivor")
        }
        try:
            yield local, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_dask_gives_the_local_results_though_a_worker_is_killed(tmp_path, prefect_client, cluster):
    local, workers = cluster
    days_mw = [day_mw(noon_mw=60 + 20 * number) for number in range(6)]
    site = chain_site(tmp_path / "site", *days_mw, actuals=series([65] * 48))
    period, ended = (site, DAYS[0], DAYS[-1]), threading.Event()
    flows.backfill(*period, tmp_path / "local", independent=True, **REPEATABLE)
    eventually(lambda: len(local.scheduler.workers) == 2)

    def kill_a_busy_worker():
        (doomed,) = [worker for worker in local.scheduler.workers.values() if worker.name == "doomed"]
        while not ended.wait(0.01):
            if doomed.processing:
                workers["doomed"].kill()
                return True
        return False

    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(kill_a_busy_worker)
        try:
            flows.backfill(*period, tmp_path / "dask", independent=True, dask=local.scheduler_address, **REPEATABLE)
        finally:
            ended.set()
    assert killed.result()
    assert schedules(tmp_path / "dask")["day"].nunique() == 6
    pd.testing.assert_frame_equal(schedules(tmp_path / "dask"), schedules(tmp_path / "local"), check_exact=True)
    assert not list((tmp_path / "workers").glob("*.db"))

    costs = []
    for name, dask in (("local", None), ("dask", local.scheduler_address)):
        out = tmp_path / f"{name}-backtest"
        flows.backtest(site, *DAYS[:2], out, ["point", "perfect"], settings=REPEATABLE, dask=dask)
        costs.append(pd.read_parquet(out / "backtest.parquet")[["day", "strategy", "realised_cost"]])
    pd.testing.assert_frame_equal(*costs, check_exact=True)
