"""`qpu`: jobs on a D-Wave QPU, within its limits and within the run's allowance."""

import logging
from functools import partial

import dimod
import numpy as np

from gridanneal.solvers.qpu_access import QpuAccess
from gridanneal.solvers.samplers.backend import Details, SamplerError, SamplerLimitError
from gridanneal.solvers.samplers.qpu import faults
from gridanneal.solvers.samplers.qpu.chip import Chip
from gridanneal.solvers.samplers.qpu.connection import Connection, connect
from gridanneal.solvers.samplers.qpu.embedded import EmbeddedBackend
from gridanneal.solvers.samplers.qpu.embedding import QubitProblem, Spins
from gridanneal.solvers.samplers.qpu.job import Job
from gridanneal.solvers.samplers.qpu.patience import Patience
from gridanneal.solvers.samplers.qpu.spending import Spending

log = logging.getLogger(__name__)

SOLVER_CHANGES_PER_QUBO = 2


class DWaveQpu(EmbeddedBackend):
    """The QPU of the user's Ocean configuration, for one solve. Nothing connects until the chip is needed.

    A caller that asks for the `capacity` goes on to send up to `qubos` QUBOs, and its share is spread over them.
    """

    simulated = False
    default_time_limit_s = 180.0
    """Three models with 40 QUBOs each, two jobs at a time and 2 s a job need a little over 120 s."""
    reads_per_qubo = 100
    """About 35 ms with the programming, so that those 120 jobs fit in the default budget of 5 s."""
    batch_reads = 1000  # each job pays for programming the chip

    def __init__(self, access: QpuAccess, qubos: int = 1) -> None:
        super().__init__()
        self._access = access
        self._spending = Spending(access.allowance)
        self._connection: Connection | None = None
        self._qubos, self._qubos_left = qubos, 1
        self._jobs = 0

    def chip(self, deadline: float) -> Chip:
        return self._connected(deadline).chip

    def capacity(self, deadline: float) -> int:
        self._qubos_left = self._qubos
        return super().capacity(deadline)

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        for _ in range(SOLVER_CHANGES_PER_QUBO):
            connection = self._connected(deadline)
            try:
                return super().sample(bqm, reads, seed, deadline)
            except SamplerLimitError:
                raise
            except SamplerError as fault:
                # A solver that went offline or was recalibrated may refuse a job, fail it, or leave it queued.
                if str(fault) in faults.PASSING or not self._solver_changed(connection, deadline):
                    raise
        return super().sample(bqm, reads, seed, deadline)

    def sample_qubits(self, problem: QubitProblem, reads: int, seed: int, deadline: float) -> Spins:
        """Reads that were paid for are returned even if a later job fails. The next call meets the fault again."""
        reads = self._spending.paced_reads(
            self._connected(deadline).solver, len(problem.qubits), reads, self._qubos_left
        )
        patience = Patience(deadline, interrupted=self._access.allowance.interrupted)
        batches: list[Spins] = []
        while missing := max(reads - sum(map(len, batches)), 0):
            try:
                batches.append(patience.retry(partial(self._run_job, problem, missing, deadline)))
            except SamplerError:
                if not batches:
                    raise
                break
        self._qubos_left = max(self._qubos_left - 1, 1)
        return np.concatenate(batches)

    def details(self) -> Details:
        return super().details() | {
            "qpu_name": self._connection.solver.name if self._connection else None,
            "qpu_jobs": self._jobs,
            "qpu_charged_seconds": self._spending.charged_s,
        }

    def close(self) -> None:
        """Leaves the rest of this solve's share to the others."""
        self._spending.close()

    def _connected(self, deadline: float) -> Connection:
        self._connection = self._connection or connect(self._access, deadline)
        return self._connection

    def _solver_changed(self, before: Connection, deadline: float) -> bool:
        try:
            self._connection = now = connect(self._access, deadline)
        except SamplerError as fault:
            if str(fault) == faults.OFFLINE:
                raise
            return False
        if now.solver.identity == before.solver.identity:
            return False
        log.info("%s is offline or was recalibrated; going on with %s", before.solver.name, now.solver.name)
        return True

    def _run_job(self, problem: QubitProblem, wanted_reads: int, deadline: float) -> Spins:
        allowance, connection = self._access.allowance, self._connected(deadline)
        ticket = allowance.job_slots.request()
        release_slot = partial(allowance.job_slots.release, ticket)
        try:
            queueing = Patience(deadline, interrupted=allowance.interrupted)
            queueing.result(ticket)
            queueing.check()
            reads, reserved_s = self._spending.reserve(connection.solver, len(problem.qubits), wanted_reads)
        except BaseException:
            release_slot()
            raise
        job = Job(connection, problem, reads)
        self._jobs += 1
        try:
            answer = job.run(Patience(deadline, self._access.timeout_s, allowance.interrupted))
        finally:
            if job.refused:
                self._spending.settle(reserved_s, 0.0)
            # The slot stays taken for as long as the job may be live.
            job.close(release_slot)
        self._spending.settle(reserved_s, answer.access_s)
        self.access_seconds = (self.access_seconds or 0.0) + answer.access_s
        return answer.spins
