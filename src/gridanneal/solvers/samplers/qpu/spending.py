"""How many reads a job gets, so that a solve's share of the budget lasts for its QUBOs."""

from dataclasses import dataclass

from dwave.cloud.solver import StructuredSolver

from gridanneal.solvers.qpu_access import QpuAllowance
from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError

ESTIMATE_MARGIN = 1.25
"""A job reserves this much over D-Wave's estimate, which is of the typical time."""
FEWEST_PACED_READS = 25
"""A small share goes to fewer jobs: with fewer reads than this, nearly all of a bill is for programming the chip."""


@dataclass(frozen=True)
class Tariff:
    programming_s: float
    read_s: float

    def seconds(self, reads: int) -> float:
        return self.programming_s + reads * self.read_s

    def reads_in(self, seconds: float) -> int:
        return int((seconds - self.programming_s) / self.read_s - 1e-6)


class Spending:
    """One solve's account."""

    def __init__(self, allowance: QpuAllowance) -> None:
        self._allowance = allowance
        self._share = allowance.open_share()
        self._margin = ESTIMATE_MARGIN

    @property
    def charged_s(self) -> float:
        return self._share.spent_s

    def paced_reads(self, solver: StructuredSolver, qubits: int, wanted_reads: int, qubos_left: int) -> int:
        # Only one reservation is open at a time, so only the last job needs room for the margin.
        each_s = self._allowance.left_for_s(self._share) / (qubos_left + ESTIMATE_MARGIN - 1)
        tariff = self._tariff(solver, qubits)
        if tariff.seconds(wanted_reads) <= ESTIMATE_MARGIN * each_s:
            return wanted_reads
        return min(wanted_reads, max(tariff.reads_in(ESTIMATE_MARGIN * each_s), FEWEST_PACED_READS))

    def reserve(self, solver: StructuredSolver, qubits: int, wanted_reads: int) -> tuple[int, float]:
        """As many of the reads as one job and the share have room for, and the seconds reserved for them."""
        allowance, tariff = self._allowance, self._tariff(solver, qubits)
        fewest, most = solver.properties["num_reads_range"]
        longest_job_s = solver.properties["problem_run_duration_range"][1] / 1e6
        while True:  # another candidate may reserve between the look and the reservation
            # A share too small for any job would help nobody, so a first job may draw on the whole budget.
            left_s = allowance.left_for_s(self._share) if self.charged_s else allowance.left_s
            reads = min(max(wanted_reads, fewest), most, tariff.reads_in(min(longest_job_s, left_s)))
            if reads < max(fewest, 1):
                raise self._spent(tariff.seconds(max(fewest, 1)))
            if allowance.reserve(tariff.seconds(reads), self._share):
                return reads, tariff.seconds(reads)

    def settle(self, reserved_s: float, billed_s: float) -> None:
        self._allowance.settle(reserved_s, billed_s, self._share)
        # A QPU that is slower than it says keeps the whole margin from now on.
        self._margin *= max(ESTIMATE_MARGIN * billed_s / reserved_s, 1.0)

    def close(self) -> None:
        self._allowance.close_share(self._share)

    def _tariff(self, solver: StructuredSolver, qubits: int) -> Tariff:
        """With the margin."""
        none_s, one_s = (self._margin * solver.estimate_qpu_access_time(qubits, num_reads=n) / 1e6 for n in (0, 1))
        return Tariff(float(none_s), float(one_s - none_s))

    def _spent(self, smallest_job_s: float) -> SamplerError:
        budget = f"qpu_budget_s = {self._allowance.budget_s:g}"
        if not self.charged_s and self._allowance.budget_s <= smallest_job_s:
            return SamplerError(f"QPU budget spent: not even one job fits in {budget}")
        return SamplerLimitError(f"QPU budget spent: no further job fits in this model's share of {budget}")
