"""The real dwave-system client against a fake API."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import dimod
import pytest

from gridanneal.solvers.qpu_access import QpuAccess, QpuAllowance
from gridanneal.solvers.samplers.backend import SamplerError
from gridanneal.solvers.samplers.qpu import hardware
from support.fake_dwave import qpu, serving

BQM = dimod.generators.ran_r(500, 8, seed=1).change_vartype("BINARY", inplace=False)


@pytest.fixture
def fake(monkeypatch):
    monkeypatch.setattr(hardware, "RETRY_PAUSES_S", (0.01, 0.02))
    with serving(monkeypatch) as fake:
        yield fake


def sample(access=None, reads=20, time_limit_s=math.inf):
    with closing(hardware.DWaveQpu(access or QpuAccess())) as backend:
        return backend.sample(BQM, reads, 0, time.perf_counter() + time_limit_s), backend.details()


def spend_all(access):
    with closing(hardware.DWaveQpu(access)) as backend:
        try:
            while True:
                backend.sample(BQM, 50, 0, math.inf)
        except SamplerError as error:
            return str(error)


@pytest.mark.parametrize("topology", ["pegasus", "zephyr"])
def test_the_largest_online_qpu_solves_the_problem(fake, topology):
    fake.solvers = [
        qpu("tiny", size=2),
        qpu("down", size=5, status="OFFLINE"),
        qpu("hybrid", size=5, category="hybrid"),
        qpu("right", topology, size=3),
    ]
    samples, details = sample(reads=100)
    assert samples.first.energy == dimod.ExactSolver().sample(BQM).first.energy
    assert len(samples) == 100
    assert (details["qpu_name"], details["qpu_jobs"], details["simulated"]) == ("right", 1, False)
    assert details["qpu_access_seconds"] == pytest.approx(fake.billed_s) == details["qpu_charged_seconds"]


def test_an_ocean_config_file_gives_the_token_and_the_solver(fake, monkeypatch, tmp_path):
    fake.solvers.append(qpu("mine", size=3))
    config = tmp_path / "dwave.conf"
    config.write_text(f"[defaults]\nendpoint = {fake.endpoint}\ntoken = {fake.token}\nsolver = mine\n")
    monkeypatch.setenv("DWAVE_CONFIG_FILE", str(config))
    monkeypatch.delenv("DWAVE_API_TOKEN")
    assert sample()[1]["qpu_name"] == "mine"


@pytest.mark.parametrize("limit", [{"num_reads_range": [1, 40]}, {"problem_run_duration_range": [0, 17_550]}])
def test_reads_are_batched_to_fit_a_job(fake, limit):
    fake.solvers = [qpu(**limit)]
    assert len(sample(reads=100)[0]) == 100
    assert [job["reads"] for job in fake.jobs] == [40, 40, 20]


@pytest.mark.parametrize(("max_jobs", "slowness"), [(1, 1.0), (2, 1.2)])
def test_candidates_share_the_budget_and_the_cap_on_jobs(fake, max_jobs, slowness):
    fake.queue_s, fake.slowness = 0.1, slowness
    access = QpuAccess(QpuAllowance(budget_s=0.15, max_jobs=max_jobs))
    with ThreadPoolExecutor(4) as pool:
        statuses = set(pool.map(spend_all, [access] * 4))
    assert statuses == {"QPU budget spent: no further job fits in qpu_budget_s = 0.15"}
    assert 0.1 < fake.billed_s <= 0.15
    assert 1 <= fake.most_at_once <= max_jobs


def test_a_passing_fault_is_retried_and_each_try_is_charged(fake):
    fake.http_errors = [503, 429]
    _, details = sample()
    assert details["qpu_jobs"] == fake.submissions == 3
    assert details["qpu_access_seconds"] < fake.billed_s <= details["qpu_charged_seconds"]


def test_retries_stop_at_the_budget(fake):
    fake.http_errors = [503] * 9
    assert spend_all(QpuAccess(QpuAllowance(budget_s=0.04))).startswith("QPU budget spent")
    assert 0 < fake.billed_s <= 0.04


@pytest.mark.parametrize(
    ("trouble", "status", "submissions"),
    [
        ({"http_errors": [500] * 9}, "D-Wave unreachable", 3),
        ({"hangs_up": True}, "D-Wave unreachable", 0),
        ({"http_errors": [401]}, "bad D-Wave token", 1),
        ({"http_errors": [400]}, "the D-Wave client failed with SolverError", 1),
        ({"job_error": "Solver is offline"}, "D-Wave offline", 1),
        ({"job_error": "Bad problem"}, "the D-Wave client failed with SolverFailureError", 1),
        ({"quota_s": 0}, "D-Wave quota spent", 1),
    ],
)
def test_only_passing_faults_are_retried_and_none_carries_the_token(fake, trouble, status, submissions):
    vars(fake).update(trouble)
    with pytest.raises(SamplerError, match=status) as raised:
        sample()
    assert fake.submissions == submissions
    assert fake.token not in str(raised.value)
    assert raised.value.__context__ is None


@pytest.mark.parametrize(
    ("timeout_s", "time_limit_s", "status"), [(1.0, math.inf, "qpu_timeout_s"), (60.0, 1.5, "the time limit")]
)
def test_a_late_job_is_cancelled_and_stays_charged(fake, timeout_s, time_limit_s, status):
    fake.queue_s, access = math.inf, QpuAccess(timeout_s=timeout_s)
    with pytest.raises(SamplerError, match=f"D-Wave timeout: no answer within {status}"):
        sample(access, time_limit_s=time_limit_s)
    assert [job["status"] for job in fake.jobs] == ["CANCELLED"]
    assert access.allowance.budget_s - access.allowance.left_s >= fake.billed_s > 0


def test_the_time_limit_holds_when_the_api_never_answers(fake):
    fake.stalled = True
    with pytest.raises(SamplerError, match="no answer within the time limit"):
        sample(time_limit_s=0.2)


def test_reads_that_were_paid_for_are_kept(fake):
    fake.solvers, fake.quota_s = [qpu(num_reads_range=[1, 40])], 0.02
    assert len(sample(reads=100)[0]) == 40
