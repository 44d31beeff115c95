"""A backfill's summary: the days planned, skipped and failed. It holds no table, so that memory stays flat."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from gridanneal.errors import InputError, PlanningError
from gridanneal.inputs.site.calendar import show_days
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import selected_metrics
from gridanneal.outputs.results.warned_days import warned_days
from gridanneal.util.text import counted

_MOST_DAY_WARNINGS = 5


@dataclass(frozen=True)
class PlannedDay:
    reason: str
    cost: float
    gap: float
    """NaN without a proven bound."""
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, result: Result, reason: str) -> "PlannedDay":
        plan = selected_metrics(result)
        return cls(reason, plan["cost"], plan["gap"], result.warnings)


@dataclass(eq=False)
class Backfill:
    site: str
    days: tuple[date, ...]
    out: Path
    planned: dict[date, PlannedDay] = field(default_factory=dict)
    skipped: list[date] = field(default_factory=list)
    failed: dict[date, InputError | PlanningError] = field(default_factory=dict)
    chain_warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def finished_share(self) -> float:
        return (len(self.planned) + len(self.skipped) + len(self.failed)) / len(self.days)

    @property
    def not_reached(self) -> list[date]:
        return sorted(set(self.days).difference(self.planned, self.skipped, self.failed))

    @property
    def warnings(self) -> list[str]:
        """The days' own, each once and shortfall first, and then those on the chain."""
        ranked = warned_days((day, planned.warnings) for day, planned in self.planned.items())
        lines = [f"{show_days(days)}: {text}" for text, days in ranked[:_MOST_DAY_WARNINGS]]
        if more := ranked[_MOST_DAY_WARNINGS:]:
            lines.append(f"{len(more)} more are in the days' run.json or metrics.")
        return lines + self.chain_warnings

    def error(self) -> InputError | PlanningError | None:
        """Names every day that failed. An InputError if bad input stopped them all."""
        failed = sorted(self.failed.items())
        bad_inputs = [(day, error) for day, error in failed if isinstance(error, InputError)]
        if len(bad_inputs) < len(failed):
            return PlanningError("\n".join(f"{day} could not be planned: {error}" for day, error in failed))
        findings = [
            replace(finding, message=f"{day} cannot be planned: {finding.message}")
            for day, error in bad_inputs
            for finding in error.findings
        ]
        return InputError(findings) if findings else None


def backfill_text(done: Backfill) -> str:
    lines = [f"{done.site}, {show_days(list(done.days))}: {counted(len(done.days), 'day')} in {done.seconds:,.0f} s"]
    if planned := done.planned.values():
        reasons = ", ".join(f"{reason}: {count}" for reason, count in Counter(day.reason for day in planned).items())
        gaps = [day.gap for day in planned if day.gap >= 0]
        gap = f"; proven gap {sum(gaps) / len(gaps):.2%} on average, {max(gaps):.2%} at most" if gaps else ""
        lines.append(f"  planned      {counted(len(done.planned), 'day')} ({reasons})")
        lines.append(f"               at a cost of {sum(day.cost for day in planned):,.0f}{gap}")
    for label, days in (
        ("unchanged", done.skipped),
        ("FAILED", sorted(done.failed)),
        ("not reached", done.not_reached),
    ):
        if days:
            lines.append(f"  {label:<12} {counted(len(days), 'day')}: {show_days(days)}")
    return "\n".join([*lines, f"Results are in {done.out}"])
