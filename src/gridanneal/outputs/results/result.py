"""`Result`: a planned day's tables and run record, in memory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One DataFrame for each Parquet file, and the contents of run.json."""

    schedule: pd.DataFrame
    balance: pd.DataFrame
    scenarios: pd.DataFrame
    choices: pd.DataFrame
    metrics: pd.DataFrame
    state: pd.DataFrame
    run: dict[str, Any]
    storage: pd.DataFrame
    """Without rows for a site that has no storage units."""
    outcomes: pd.DataFrame
    actuals: pd.DataFrame
    """Without rows for a day that had none when it was planned."""
    qubos: pd.DataFrame = field(default_factory=pd.DataFrame)
    sampling: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Without rows if no sampler ran."""
    trades: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Without rows for a site that has no markets."""
    _write_qubos: Callable[[Path], None] | None = None
    """Writes what `keep_qubos` kept, if anything, as the given folder. None for a result that no run just planned."""
    flows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Without rows for a site that has no lines, as is `buses`."""
    buses: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def day(self) -> date | None:
        """None for a benchmark case."""
        return None if self.run["day"] is None else date.fromisoformat(self.run["day"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.run["warnings"])

    def __repr__(self) -> str:
        selected = self.run["selected"]
        when = f" on {self.day}" if self.day else ""
        return f"<Result of {self.run['site']}{when}: {selected['model']} by {selected['solver']} selected>"
