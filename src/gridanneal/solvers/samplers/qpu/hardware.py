"""`qpu`: jobs on a D-Wave QPU, within its limits and within the run's allowance."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from dwave.system import DWaveSampler

from gridanneal.solvers.qpu_access import QpuAccess
from gridanneal.solvers.samplers.backend import Details, SamplerError
from gridanneal.solvers.samplers.qpu import faults
from gridanneal.solvers.samplers.qpu.connection import connect, disconnect
from gridanneal.solvers.samplers.qpu.embedded import EmbeddedBackend
from gridanneal.solvers.samplers.qpu.embedding import Chip, QubitProblem, Spins

log = logging.getLogger(__name__)

RETRY_PAUSES_S = (0.25, 0.5, 1.0, 2.0)
ESTIMATE_MARGIN = 1.25
"""A job reserves this much over D-Wave's estimate, which is of the typical time."""
CANCEL_WAIT_S = 0.5

_Result = TypeVar("_Result")


class DWaveQpu(EmbeddedBackend):
    """The QPU of the user's Ocean configuration. Nothing connects until there is a problem to send."""

    simulated = False
    batch_reads = 1000  # each job pays for programming the chip

    def __init__(self, access: QpuAccess) -> None:
        super().__init__()
        self._access = access
        self._sampler: DWaveSampler = None
        self._chip: Chip | None = None
        self._margin = ESTIMATE_MARGIN
        self._jobs = 0
        self._charged_s = 0.0

    def chip(self, deadline: float) -> Chip:
        if self._chip is None:
            self._chip = _with_retries(partial(self._connect, deadline), deadline)
        return self._chip

    def sample_qubits(self, problem: QubitProblem, reads: int, seed: int, deadline: float) -> Spins:
        """Reads that were paid for are returned even if a later job fails. The next call meets the fault again."""
        batches: list[Spins] = []
        while missing := max(reads - sum(map(len, batches)), 0):
            try:
                batches.append(_with_retries(partial(self._run_in_slot, problem, missing, deadline), deadline))
            except SamplerError:
                if not batches:
                    raise
                break
        return np.concatenate(batches)

    def details(self) -> Details:
        return super().details() | {
            "qpu_name": self._sampler.solver.name if self._sampler else None,
            "qpu_jobs": self._jobs,
            "qpu_charged_seconds": self._charged_s,
        }

    def close(self) -> None:
        if self._sampler is not None:
            disconnect(self._sampler)

    def _connect(self, deadline: float) -> Chip:
        wait_s, status = self._patience(deadline)
        self._sampler = connect(self._access, wait_s)
        if self._sampler is None:
            raise SamplerError(status)
        return Chip(self._sampler.to_networkx_graph())

    def _patience(self, deadline: float) -> tuple[float, str]:
        """How long to wait from now, and the status if that is in vain."""
        left_s = max(deadline - time.perf_counter(), 0.0)
        return min((left_s, faults.TIME_LIMIT), (self._access.timeout_s, faults.TIMEOUT))

    def _run_in_slot(self, problem: QubitProblem, reads: int, deadline: float) -> Spins:
        slots, left_s = self._access.allowance.job_slots, deadline - time.perf_counter()
        if left_s <= 0 or not slots.acquire(timeout=min(left_s, threading.TIMEOUT_MAX)):
            raise SamplerError(faults.TIME_LIMIT)
        try:
            return self._run(problem, reads, deadline)
        finally:
            slots.release()

    def _run(self, problem: QubitProblem, wanted_reads: int, deadline: float) -> Spins:
        reads, reserved_s = self._reserve(len(problem.qubits), wanted_reads)
        self._jobs += 1
        self._charged_s += reserved_s
        job = self._submit(problem, reads)
        wait_s, status = self._patience(deadline)
        if not job.wait(wait_s):
            job.cancel()
            job.wait(CANCEL_WAIT_S)
            raise SamplerError(status)
        answer = job.result()
        self._settle(reserved_s, answer["timing"]["qpu_access_time"] / 1e6)
        spins = np.asarray(answer["solutions"], dtype=np.int8)[:, problem.qubits]
        if not len(spins):
            raise SamplerError("D-Wave answered with no samples")
        return np.repeat(spins, job.num_occurrences, axis=0)

    def _reserve(self, qubits: int, wanted_reads: int) -> tuple[int, float]:
        """As many of the reads as one job and the budget have room for, and the seconds reserved for them."""
        solver, allowance = self._sampler.solver, self._access.allowance
        none_s, one_s = (self._margin * solver.estimate_qpu_access_time(qubits, num_reads=n) / 1e6 for n in (0, 1))
        fewest, most = solver.properties["num_reads_range"]
        longest_job_s = solver.properties["problem_run_duration_range"][1] / 1e6
        while True:  # another candidate may reserve between the look and the reservation
            room = int((min(longest_job_s, allowance.left_s) - none_s) / (one_s - none_s) - 1e-6)
            reads = min(max(wanted_reads, fewest), most, room)
            if reads < max(fewest, 1):
                raise SamplerError(f"QPU budget spent: no further job fits in qpu_budget_s = {allowance.budget_s:g}")
            seconds = float(none_s + reads * (one_s - none_s))
            if allowance.reserve(seconds):
                return reads, seconds

    def _submit(self, problem: QubitProblem, reads: int) -> Any:
        solver = self._sampler.solver
        solver.return_matrix = True
        problem = problem.scaled_into(solver.properties["h_range"], solver.properties["j_range"])
        fields = dict(zip(problem.qubits.tolist(), problem.fields.tolist(), strict=True))
        pairs = map(tuple, problem.qubits[problem.couplers].tolist())
        couplings = dict(zip(pairs, problem.couplings.tolist(), strict=True))
        # The solver's future can be waited for with a timeout, and cancelled. The sampler's sample set cannot.
        return solver.sample_ising(fields, couplings, num_reads=reads, label="gridanneal")

    def _settle(self, reserved_s: float, billed_s: float) -> None:
        self._access.allowance.settle(reserved_s, billed_s)
        self._charged_s += billed_s - reserved_s
        self.access_seconds = (self.access_seconds or 0.0) + billed_s
        # A QPU that is slower than it says keeps the whole margin from now on.
        self._margin *= max(ESTIMATE_MARGIN * billed_s / reserved_s, 1.0)


def _with_retries(attempt: Callable[[], _Result], deadline: float) -> _Result:
    pauses_s = iter(RETRY_PAUSES_S)
    while True:
        try:
            return attempt()
        except Exception as error:
            status = faults.status_of(error)
        # Raised out here, so that it has no link to the client's error for a traceback to print.
        pause_s = next(pauses_s, None)
        if status not in faults.PASSING or pause_s is None or time.perf_counter() + pause_s > deadline:
            raise SamplerError(status)
        log.debug("%s; trying again in %g s", status, pause_s)
        time.sleep(pause_s)
