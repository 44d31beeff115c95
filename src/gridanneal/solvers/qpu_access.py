"""What one run may do on a QPU. It is apart from the samplers, so that making one imports nothing heavy."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field


class QpuAllowance:
    """The QPU time and the concurrent jobs of one run, shared by all its candidates.

    Another process cannot share the account, so a pickled allowance arrives with a budget of 0 s.
    """

    def __init__(self, budget_s: float = 5.0, max_jobs: int = 2) -> None:
        self.budget_s = budget_s
        self.job_slots = threading.BoundedSemaphore(max_jobs)
        self._committed_s = 0.0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["QpuAllowance"], tuple[float]]:
        return QpuAllowance, (0.0,)

    def __deepcopy__(self, _: object) -> "QpuAllowance":
        return self

    @property
    def left_s(self) -> float:
        return self.budget_s - self._committed_s

    def reserve(self, seconds: float) -> bool:
        """Counts the time as spent, if there is that much left."""
        with self._lock:
            granted = seconds <= self.left_s
            if granted:
                self._committed_s += seconds
            return granted

    def settle(self, reserved_s: float, billed_s: float) -> None:
        """Only for a job that was answered: any other may have run, and keeps its reservation."""
        with self._lock:
            self._committed_s += billed_s - reserved_s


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
