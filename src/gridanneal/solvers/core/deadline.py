"""When to stop."""

import threading
import time
from dataclasses import dataclass, field


@dataclass
class Clock:
    """Tells reads to stop early enough that their last dispatch still fits in the time limit."""

    limit_s: float
    finishing_s: float = 0.0
    """What the last read needed after its walk."""
    began: float = field(default_factory=time.perf_counter)
    stopped: threading.Event = field(default_factory=threading.Event)

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self.began

    @property
    def is_up(self) -> bool:
        return self.stopped.is_set() or self.elapsed_s + 1.5 * self.finishing_s > 0.97 * self.limit_s
