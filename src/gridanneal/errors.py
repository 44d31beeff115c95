"""The two errors that reach a user: bad input, with its findings, and a day that could not be planned."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One thing wrong with the input: where it is, and what to do about it."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    remedy: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        column = None if self.column is None else f"column {self.column}"
        place = ", ".join(part for part in (self.file, row, column) if part)
        text = f"{place}: {self.message}" if place else self.message
        return f"{text}. {self.remedy}" if self.remedy else text


class MissingForecast(Finding):
    """Rows that a day needs are not there, and may yet arrive."""


class InputError(ValueError):
    """The input cannot be planned. `findings` lists every problem that was found."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(str(finding) for finding in self.findings)


class PlanningError(RuntimeError):
    """The input is sound, but no valid plan was found or it could not be published."""
