"""The real dwave-system client against a fake API: finding a QPU, and the life of a job."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from gridanneal.solvers import qpu_access
from gridanneal.solvers.qpu_access import QpuAccess, QpuAllowance
from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError
from gridanneal.solvers.samplers.qpu import job
from gridanneal.solvers.samplers.qpu.hardware import DWaveQpu
from support.fake_dwave import HANG_UP, qpu
from support.qpu_runs import BQM, LOWEST_ENERGY, sample


def statuses(fake, access):
    assert access.allowance.job_slots.wait_until_idle(30)
    return [job.status for job in fake.jobs]


@pytest.mark.parametrize("topology", ["pegasus", "zephyr"])
def test_the_largest_online_qpu_solves_the_problem(fake, topology):
    fake.solvers = [
        qpu("tiny", size=2),
        qpu("down", size=5, status="OFFLINE"),
        qpu("hybrid", size=5, category="hybrid"),
        qpu("right", topology, size=3),
    ]
    samples, details = sample(reads=100)
    assert samples.first.energy == LOWEST_ENERGY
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


@pytest.mark.parametrize("limit", [{"num_reads_range": [1, 40]}, {"problem_run_duration_range": [0, 28_800]}])
def test_reads_are_batched_to_fit_a_job(fake, limit):
    fake.solvers = [qpu(**limit)]
    assert len(sample(reads=100)[0]) == 100
    assert [job.reads for job in fake.jobs] == [40, 40, 20]


def test_reads_that_were_paid_for_are_kept(fake):
    fake.solvers, fake.quota_s = [qpu(num_reads_range=[1, 40])], 0.03
    assert len(sample(reads=100)[0]) == 40


def test_one_held_poll_brings_a_late_answer(fake):
    fake.queue_s = 0.2
    assert sample()[0].first.energy == LOWEST_ENERGY
    assert fake.polls == 1


def test_a_poll_that_ends_before_the_job_is_repeated(fake, monkeypatch):
    monkeypatch.setattr(job, "HELD_POLL_S", 0)
    fake.queue_s = math.inf
    with ThreadPoolExecutor() as pool:
        run = pool.submit(sample)
        fake.wait_until(lambda: fake.polls > 2 or run.done())
        fake.queue_s = 0
    assert (len(run.result()[0]), fake.submissions) == (20, 1)


@pytest.mark.parametrize(
    "trouble",
    [
        {"poll_errors": [429] * 9},
        {"poll_errors": [503, *[HANG_UP] * 6]},
        {"reply_errors": [502]},
        {"reply_errors": [HANG_UP], "poll_errors": [429]},
    ],
)
def test_a_job_that_was_taken_is_never_sent_again(fake, trouble):
    vars(fake).update(trouble)
    samples, details = sample()
    assert samples.first.energy == LOWEST_ENERGY
    assert fake.submissions == details["qpu_jobs"] == 1
    assert details["qpu_charged_seconds"] == pytest.approx(fake.billed_s)


@pytest.mark.parametrize(("code", "charged_jobs"), [(429, 1), (503, 2.25), (HANG_UP, 2.25)])
def test_a_job_that_was_not_taken_is_sent_again_and_is_free_only_if_refused(fake, code, charged_jobs):
    fake.submit_errors = [code]
    _, details = sample()
    assert (fake.submissions, len(fake.jobs)) == (2, 1)
    assert details["qpu_charged_seconds"] == pytest.approx(charged_jobs * fake.billed_s)


@pytest.mark.parametrize(
    ("trouble", "status", "submissions"),
    [
        ({"submit_errors": [500] * 9}, "D-Wave unreachable", 3),
        ({"hangs_up": True}, "D-Wave unreachable", 0),
        ({"submit_errors": [401]}, "bad D-Wave token", 1),
        ({"submit_errors": [400]}, "the D-Wave client failed with ResourceBadRequestError", 1),
        ({"poll_errors": [400], "queue_s": math.inf}, "the D-Wave client failed with ResourceBadRequestError", 1),
        ({"job_error": "Solver is offline"}, "D-Wave offline", 1),
        ({"job_error": "Bad problem"}, "the D-Wave client failed with SolverFailureError", 1),
        ({"quota_s": 0}, "D-Wave quota spent", 1),
    ],
)
def test_a_fault_leaves_no_live_job_and_does_not_carry_the_token(fake, trouble, status, submissions):
    vars(fake).update(trouble)
    access = QpuAccess()
    with pytest.raises(SamplerError, match=status) as raised:
        sample(access)
    assert raised.type is SamplerError
    assert "PENDING" not in statuses(fake, access)
    assert fake.submissions == submissions
    assert fake.token not in str(raised.value)
    assert raised.value.__context__ is None


@pytest.mark.parametrize(
    ("timeout_s", "time_limit_s", "status", "kind"),
    [(1.0, math.inf, "qpu_timeout_s", SamplerError), (60.0, 0.5, "the time limit", SamplerLimitError)],
)
def test_a_late_job_is_cancelled_and_stays_charged(fake, timeout_s, time_limit_s, status, kind):
    fake.queue_s, access = math.inf, QpuAccess(timeout_s=timeout_s)
    with pytest.raises(SamplerError, match=f"D-Wave timeout: no answer within {status}") as raised:
        sample(access, time_limit_s=time_limit_s)
    assert raised.type is kind
    assert statuses(fake, access) == ["CANCELLED"]
    assert access.allowance.budget_s - access.allowance.left_s >= fake.billed_s > 0


def test_a_job_that_cannot_be_cancelled_keeps_its_slot_until_it_can(fake, monkeypatch):
    monkeypatch.setattr(job, "CANCEL_WAIT_S", 0.0)
    fake.queue_s, fake.poll_errors, fake.cancel_errors = math.inf, [429] * 9999, [429] * 9999
    access = QpuAccess(QpuAllowance(max_jobs=1))
    for time_limit_s in (0.5, 0.1):
        with pytest.raises(SamplerLimitError):
            sample(access, time_limit_s=time_limit_s)
    fake.cancel_errors = []
    assert statuses(fake, access) == ["CANCELLED"]
    assert fake.submissions == 1


def test_an_interrupt_cancels_the_live_jobs_and_sends_no_more(fake, monkeypatch):
    monkeypatch.setattr(qpu_access, "_allowances", qpu_access.WeakSet())  # other tests' options must stay usable
    fake.queue_s, access = math.inf, QpuAccess(QpuAllowance(max_jobs=2))
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(sample, access) for _ in range(3)]
        fake.wait_until(lambda: fake.live_jobs == 2 or any(run.done() for run in runs))
        qpu_access.interrupt_qpu_runs(wait_s=30)
        assert [job.status for job in fake.jobs] == ["CANCELLED"] * 2
    assert [str(run.exception()) for run in runs] == ["interrupted"] * 3


def test_an_api_that_never_answers_is_a_fault_even_at_the_time_limit(fake):
    fake.stalled = True
    with pytest.raises(SamplerError, match="no answer within the time limit") as raised:
        DWaveQpu(QpuAccess()).capacity(time.perf_counter() + 0.3)
    assert raised.type is SamplerError


def test_a_time_limit_that_has_passed_is_no_fault_of_the_api(fake):
    with pytest.raises(SamplerLimitError):
        DWaveQpu(QpuAccess()).capacity(deadline=0.0)
    assert fake.requests == 0


CHANGES = {
    "recalibrated": ([qpu(graph_id="02", dead_qubits=12)], {"name": "small", "version": {"graph_id": "02"}}),
    "offline": ([qpu(status="OFFLINE"), qpu("spare", "zephyr", 2)], {"name": "spare", "version": {"graph_id": "01"}}),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("in_mid_job", [False, True])
def test_a_changed_solver_is_looked_up_again(fake, change, in_mid_job):
    solvers, identity = CHANGES[change]
    with closing(DWaveQpu(QpuAccess())) as backend, ThreadPoolExecutor() as pool:
        backend.sample(BQM, 20, 0, math.inf)
        if not in_mid_job:
            fake.solvers = solvers
        fake.queue_s = math.inf
        run = pool.submit(backend.sample, BQM, 20, 0, math.inf)
        fake.wait_until(lambda: fake.live_jobs or run.done())
        fake.solvers, fake.queue_s = solvers, 0
        assert run.result().first.energy == LOWEST_ENERGY
    assert [job.status for job in fake.jobs] == ["COMPLETED", *["FAILED"] * in_mid_job, "COMPLETED"]
    assert fake.jobs[-1].solver == identity
    assert backend.details()["qpu_name"] == identity["name"]


def test_the_last_solver_going_offline_is_a_fault_and_its_return_is_seen_at_once(fake):
    with closing(DWaveQpu(QpuAccess())) as backend:
        backend.capacity(math.inf)
        fake.solvers = [qpu(status="OFFLINE")]
        with pytest.raises(SamplerError, match="D-Wave offline"):
            backend.sample(BQM, 20, 0, math.inf)
    fake.solvers = [qpu()]
    assert sample()[0].first.energy == LOWEST_ENERGY
