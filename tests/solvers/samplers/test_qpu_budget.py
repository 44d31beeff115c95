"""The models and days of a run share its QPU time and its job slots."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from gridanneal.solvers.qpu_access import JobSlots, QpuAccess, QpuAllowance
from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError
from gridanneal.solvers.samplers.qpu.hardware import DWaveQpu
from support.qpu_runs import BQM, sample


def solve(access, qubos=4, reads=1000, stop_after=None):
    """The reads of each QUBO that was answered, and the seconds billed."""
    answered = []
    with closing(DWaveQpu(access, qubos)) as backend, suppress(SamplerLimitError):
        backend.capacity(math.inf)
        for _ in range(stop_after or qubos):
            answered.append(len(backend.sample(BQM, reads, 0, math.inf)))
    return answered, backend.access_seconds or 0.0


@pytest.mark.parametrize(("max_jobs", "slowness"), [(1, 1.0), (2, 1.2)])
def test_models_side_by_side_get_even_shares_within_the_cap(fake, max_jobs, slowness):
    fake.queue_s, fake.slowness = math.inf, slowness
    access = QpuAccess(QpuAllowance(budget_s=0.6, max_jobs=max_jobs, solves_per_day=3))
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(solve, access) for _ in range(3)]
        fake.wait_until(lambda: fake.live_jobs == max_jobs or any(run.done() for run in runs))
        fake.queue_s = 0.03
    assert all(len(reads) == 4 and 0.16 < seconds < 0.24 for reads, seconds in (run.result() for run in runs))
    assert 0.54 < fake.billed_s <= 0.6
    assert fake.most_at_once == max_jobs


def test_the_first_model_leaves_the_others_their_shares_and_what_it_did_not_use(fake):
    access = QpuAccess(QpuAllowance(budget_s=0.6, solves_per_day=3))
    first, second, third = (solve(access, stop_after=count)[1] for count in (1, 4, 4))
    assert first == pytest.approx(0.2 / 4, rel=0.1)
    assert [second, third] == pytest.approx([(0.6 - first) / 2] * 2, rel=0.1)


def test_the_days_of_a_backfill_get_even_shares(fake):
    access, seconds = QpuAccess(QpuAllowance(budget_s=0.9, solves_per_day=2)), []
    for days in (3, 2, 1):
        access.allowance.expect_days(days)
        seconds += [solve(access, qubos=2)[1] for _ in range(2)]
    assert seconds == pytest.approx([0.15] * 6, rel=0.15)
    assert fake.billed_s <= 0.9


def test_a_small_share_goes_to_fewer_jobs_of_useful_size(fake):
    reads, _ = solve(QpuAccess(QpuAllowance(budget_s=0.3, solves_per_day=3)), qubos=40)
    assert reads[:4] == [25] * 4
    assert len(reads) <= 5
    assert fake.billed_s <= 0.1


def test_shares_too_small_for_any_job_give_one_job_each_while_the_budget_lasts(fake):
    access = QpuAccess(QpuAllowance(budget_s=0.05, solves_per_day=100))
    assert [solve(access)[0] for _ in range(3)] == [[25], [25], []]


def test_a_single_qubo_gets_all_its_reads(fake):
    with closing(DWaveQpu(QpuAccess(QpuAllowance(solves_per_day=3)), qubos=40)) as backend:
        assert len(backend.sample(BQM, 1000, 0, math.inf)) == 1000


def test_an_endless_budget_cuts_no_reads(fake):
    assert solve(QpuAccess(QpuAllowance(math.inf)), qubos=2, reads=300)[0] == [300, 300]


@pytest.mark.parametrize("budget_s", [0.0, 0.018])
def test_a_budget_too_small_for_one_job_is_a_fault(fake, budget_s):
    with pytest.raises(SamplerError, match="QPU budget spent: not even one job") as raised:
        sample(QpuAccess(QpuAllowance(budget_s)))
    assert (raised.type, fake.submissions) == (SamplerError, 0)


def test_retries_stop_at_the_budget(fake):
    fake.submit_errors = [503] * 9
    with pytest.raises(SamplerLimitError, match="QPU budget spent"):
        sample(QpuAccess(QpuAllowance(budget_s=0.05)))
    assert fake.submissions == 2


def test_slots_go_round_in_order_of_arrival():
    slots = JobSlots(1)
    first, gives_up, third = (slots.request() for _ in range(3))
    slots.release(gives_up)
    assert (first.done(), third.done()) == (True, False)
    slots.release(first)
    first_again = slots.request()
    assert (third.done(), first_again.done()) == (True, False)
