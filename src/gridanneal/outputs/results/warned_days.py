"""The warnings of a range of days, each kind once, so that one lasting fault does not crowd out the others."""

import re
from collections.abc import Iterable
from datetime import date

_WARNING_KINDS = {
    "SHORTFALL": "the selected plan leaves demand unmet.",
    "Surplus": "the selected plan makes energy that nothing can take.",
    "Overload": "the selected plan takes lines above their limits.",
    "Reserve": "the selected plan leaves part of the reserve unheld.",
    "Storage": "the selected plan misses a store's end level.",
}
_BEFORE_READINGS = re.compile(r": (?=[\d,]+ readings? )")
"""In a warning of faulty actuals, whose list changes from day to day."""


def warning_kind(warning: str) -> str:
    """Strips a day's own figures from a warning, so that days can be grouped under one line."""
    word = warning.partition(": the selected plan ")[0]
    return f"{word}: {_WARNING_KINDS[word]}" if word in _WARNING_KINDS else _BEFORE_READINGS.split(warning)[0]


def warned_days(by_day: Iterable[tuple[date, Iterable[str]]]) -> list[tuple[str, list[date]]]:
    """Each kind with its days: shortfall first, and then the commonest. Faulty readings are those of the last day."""
    kinds: dict[str, dict[date, str]] = {}
    for day, warnings in sorted(by_day, key=lambda each: each[0]):
        for warning in warnings:
            kinds.setdefault(warning_kind(warning), {})[day] = warning
    ranked = sorted(kinds, key=lambda kind: (not kind.startswith("SHORTFALL"), -len(kinds[kind])))
    return [(_worded(kind, kinds[kind]), list(kinds[kind])) for kind in ranked]


def _worded(kind: str, by_day: dict[date, str]) -> str:
    last = max(by_day)
    readings = _BEFORE_READINGS.split(by_day[last], maxsplit=1)[1:]
    if not readings:
        return kind
    return by_day[last] if len(set(by_day.values())) == 1 else f"{kind}. For {last}: {readings[0]}"
