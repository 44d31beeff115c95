"""What each solver held at each moment of a race, and the JSON file that keeps it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

ANNEAL, HIGHS, PYPSA = "anneal", "HiGHS", "PyPSA"
SHARES = (0.01, 0.001)


@dataclass
class Trace:
    points: list[tuple[float, float]] = field(default_factory=list)
    """(seconds, objective) of each better plan."""
    seconds: float = 0.0
    """How long it ran."""
    ended: str = "finished"
    build_s: float | None = None
    """PyPSA's model building, which is in none of the other times."""

    @property
    def objective(self) -> float | None:
        return self.points[-1][1] if self.points else None

    def seconds_to(self, objective: float) -> float | None:
        return next((seconds for seconds, reached in self.points if reached <= objective), None)


Races = dict[str, dict[str, Trace]]
"""By case, then by solver."""


def read_races(path: Path) -> Races:
    cases = json.loads(path.read_text())
    return {name: {solver: Trace(**trace) for solver, trace in race.items()} for name, race in cases.items()}


def save_race(path: Path, name: str, race: dict[str, Trace]) -> None:
    """Add a case to the file. It replaces that case whole, so that every ratio is of one run."""
    races = (read_races(path) if path.exists() else {}) | {name: race}
    draft = path.with_name(path.name + ".part")
    draft.write_text(json.dumps(races, default=asdict))
    draft.replace(path)
