"""One job at D-Wave: sent once, polled by its id, and cancelled if nobody waits for it any more.

It uses the client's plain requests, since the client's futures give a job up after one failed poll.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import numpy as np
from dwave.cloud.api import Problems
from dwave.cloud.api.exceptions import RequestError
from dwave.cloud.api.models import ProblemJob
from dwave.cloud.coders import decode_qp_numpy, encode_problem_as_qp
from dwave.cloud.exceptions import SolverFailureError

from gridanneal.solvers.samplers.backend import SamplerError
from gridanneal.solvers.samplers.qpu import faults
from gridanneal.solvers.samplers.qpu.connection import HELD_POLL_S, Connection
from gridanneal.solvers.samplers.qpu.embedding import QubitProblem, Spins
from gridanneal.solvers.samplers.qpu.patience import Patience, in_background

CANCEL_WAIT_S = 0.5
POLL_PAUSE_S = 0.25
"""For a server that answers at once that the job is still under way."""

_ENDED = ("COMPLETED", "FAILED", "CANCELLED")
_UNKNOWN_OR_ENDED = (404, 409)


@dataclass(frozen=True, eq=False)
class Answer:
    spins: Spins
    """[read, qubit]"""
    access_s: float


class Job:
    def __init__(self, connection: Connection, problem: QubitProblem, reads: int) -> None:
        self.refused = False
        """D-Wave said that it did not take the job, which then costs nothing."""
        self._connection, self._problem, self._reads = connection, problem, reads
        # Finds the job again if the reply to its submission is lost.
        self._label = f"gridanneal {uuid4().hex}"
        self._submission: Future[None] | None = None
        self._id: str | None = None
        self._ended = False

    def run(self, patience: Patience) -> Answer:
        """Raises SamplerError, and a passing fault only if D-Wave does not have the job."""
        self._submission = in_background(self._submit)
        try:
            patience.result(self._submission)
        except SamplerError as fault:
            if self.refused or str(fault) not in faults.PASSING:
                raise
            patience.sleep(POLL_PAUSE_S)
            if not patience.insist(self._find):
                raise
        while (answer := patience.insist(self._poll)) is None:
            patience.sleep(POLL_PAUSE_S)
        return answer

    def close(self, on_ended: Callable[[], None]) -> None:
        """Calls `on_ended` once the job is no longer live. Beyond a short wait, that goes on in the background."""

        def cancel() -> None:
            # A fault that lasts, such as a revoked token, leaves nothing more to try.
            with suppress(SamplerError):
                self._cancel_until_ended()
            on_ended()

        if self._ended:
            on_ended()
        else:
            wait([in_background(cancel)], CANCEL_WAIT_S)

    def _cancel_until_ended(self) -> None:
        if self._submission is None:
            return
        wait([self._submission])
        patience = Patience()
        if not self._ended and (self._id or patience.insist(self._find)):
            while not patience.insist(self._cancel):  # a job that is on the chip runs to its end
                patience.sleep(POLL_PAUSE_S)

    def _submit(self) -> None:
        job = self._encoded()
        try:
            with self._api() as api:
                (reply,) = api.submit_problems([job])
        except RequestError as error:
            self.refused = self._ended = 400 <= (error.error_code or 0) < 500
            raise
        if hasattr(reply, "error_code"):
            self.refused = self._ended = True
            raise SolverFailureError(reply.error_msg, error_code=reply.error_code)
        self._id = reply.id

    def _find(self) -> bool:
        with self._api() as api:
            self._id = next((job.id for job in api.list_problems(label=self._label) if job.label == self._label), None)
        self._ended = self._id is None
        return self._id is not None

    def _poll(self) -> Answer | None:
        with self._api() as api:
            reply = api.get_problem(self._id, timeout=HELD_POLL_S)
            if reply.status not in _ENDED:
                return None
            self._ended = True
            if reply.status != "COMPLETED":
                raise SolverFailureError(getattr(reply, "error_message", None) or "")
            return self._decoded((reply.answer or api.get_problem_answer(self._id)).model_dump())

    def _cancel(self) -> bool:
        with self._api() as api:
            (reply,) = api.cancel_problems([self._id])
        return getattr(reply, "status", None) in _ENDED or getattr(reply, "error_code", None) in _UNKNOWN_OR_ENDED

    def _api(self) -> Problems:
        """A session of its own for each request, since one that was left behind may still be using the last."""
        return Problems.from_config(self._connection.config)

    def _encoded(self) -> ProblemJob:
        solver = self._connection.solver
        problem = self._problem.scaled_into(solver.properties["h_range"], solver.properties["j_range"])
        fields = dict(zip(problem.qubits.tolist(), problem.fields.tolist(), strict=True))
        pairs = map(tuple, problem.qubits[problem.couplers].tolist())
        data = encode_problem_as_qp(solver, fields, dict(zip(pairs, problem.couplings.tolist(), strict=True)))
        params = {"num_reads": self._reads}
        return ProblemJob(data=data, params=params, solver=solver.identity, type="ising", label=self._label)

    def _decoded(self, encoded: dict[str, Any]) -> Answer:
        answer = decode_qp_numpy({"type": "ising", "answer": encoded})
        if not len(answer["energies"]):
            raise SamplerError("D-Wave answered with no samples")
        spins = np.asarray(answer["solutions"], dtype=np.int8)[:, self._problem.qubits]
        return Answer(np.repeat(spins, answer["num_occurrences"], axis=0), answer["timing"]["qpu_access_time"] / 1e6)
