"""A solver's time limit."""

import threading
import time
from dataclasses import dataclass, field


@dataclass
class Deadline:
    """Falls due early enough that the closing exact dispatch still fits in the time limit."""

    limit_s: float
    finishing_s: float = 0.0
    """How long the last exact dispatch took."""
    began: float = field(default_factory=time.perf_counter)
    stopped: threading.Event = field(default_factory=threading.Event)

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self.began

    @property
    def is_due(self) -> bool:
        return self.stopped.is_set() or self.elapsed_s + 1.5 * self.finishing_s > 0.97 * self.limit_s
