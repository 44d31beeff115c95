"""What one run may do on a QPU. It is apart from the samplers, so that making one imports nothing heavy."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from weakref import WeakSet


class JobSlots:
    """A semaphore that serves in order of arrival: a model whose job has just ended cannot jump the queue."""

    def __init__(self, count: int) -> None:
        self._count = self._free = count
        self._waiting: deque[Future[None]] = deque()
        self._changed = threading.Condition()

    def request(self) -> Future[None]:
        """Done once the slot is granted. Granted or not, it must be given to `release`."""
        ticket: Future[None] = Future()
        with self._changed:
            self._waiting.append(ticket)
            self._grant()
        return ticket

    def release(self, ticket: Future[None]) -> None:
        with self._changed:
            if ticket.done():
                self._free += 1
            else:
                self._waiting.remove(ticket)
            self._grant()
            self._changed.notify_all()

    def wait_until_idle(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._free == self._count, timeout_s)

    def _grant(self) -> None:
        while self._free and self._waiting:
            self._free -= 1
            self._waiting.popleft().set_result(None)


@dataclass(eq=False)
class QpuShare:
    """One solve's part of an allowance."""

    spent_s: float = 0.0


class QpuAllowance:
    """The QPU time and the concurrent jobs of one run, shared by all its candidates.

    What finished solves have left is split evenly between those under way and those still to come.
    Another process cannot share the account, so a pickled allowance arrives with a budget of 0 s.
    """

    def __init__(self, budget_s: float = 5.0, max_jobs: int = 2, solves_per_day: int = 1) -> None:
        self.budget_s = self.left_s = budget_s
        self.job_slots = JobSlots(max_jobs)
        self.interrupted: Future[None] = Future()
        self._solves_per_day = self._solves_to_come = solves_per_day
        self._open_shares: set[QpuShare] = set()
        self._lock = threading.Lock()
        with _allowances_lock:
            _allowances.add(self)

    def __reduce__(self) -> tuple[type["QpuAllowance"], tuple[float]]:
        return QpuAllowance, (0.0,)

    def __deepcopy__(self, _: object) -> "QpuAllowance":
        return self

    def expect_days(self, days: int) -> None:
        """Holds time back for this many days that have not begun, the next one included."""
        with self._lock:
            self._solves_to_come = days * self._solves_per_day

    def open_share(self) -> QpuShare:
        share = QpuShare()
        with self._lock:
            self._solves_to_come = max(self._solves_to_come - 1, 0)
            self._open_shares.add(share)
        return share

    def close_share(self, share: QpuShare) -> None:
        with self._lock:
            self._open_shares.discard(share)

    def left_for_s(self, share: QpuShare) -> float:
        with self._lock:
            pool_s = self.left_s + sum(each.spent_s for each in self._open_shares)
            even_s = pool_s / (len(self._open_shares) + self._solves_to_come)
            return min(even_s - share.spent_s, self.left_s)

    def reserve(self, seconds: float, share: QpuShare | None = None) -> bool:
        """Counts the time as spent, if the run has that much left."""
        with self._lock:
            granted = seconds <= self.left_s
            if granted:
                self._charge(seconds, share)
            return granted

    def settle(self, reserved_s: float, billed_s: float, share: QpuShare) -> None:
        """Only for a job that was answered or refused: any other may have run, and keeps its reservation."""
        with self._lock:
            self._charge(billed_s - reserved_s, share)

    def _charge(self, seconds: float, share: QpuShare | None) -> None:
        self.left_s -= seconds
        if share:
            share.spent_s += seconds


_allowances: WeakSet[QpuAllowance] = WeakSet()
_allowances_lock = threading.Lock()


def interrupt_qpu_runs(wait_s: float = 2.0) -> None:
    """For Ctrl-C, which reaches no solver's thread: this process's runs cancel their jobs and send no more."""
    with _allowances_lock:
        allowances = list(_allowances)
        _allowances.clear()
    for allowance in allowances:
        allowance.interrupted.set_result(None)
    for allowance in allowances:
        allowance.job_slots.wait_until_idle(wait_s)


@dataclass(frozen=True)
class QpuAccess:
    allowance: QpuAllowance = field(default_factory=QpuAllowance)
    timeout_s: float = 60.0
    """The longest wait for a connection, or for one job."""
    load_token: Callable[[], str] | None = field(default=None, repr=False)
    """Replaces the token of the Ocean configuration. A function, so that options never hold a token."""


@dataclass(frozen=True)
class SimulatedChip:
    topology: str = "pegasus"
    """`pegasus` or `zephyr`."""
    dead_share: float = 0.02
    noise: float = 0.0
    """Standard deviation of the error in each field and coupling, where couplings range from -2 to 1."""
