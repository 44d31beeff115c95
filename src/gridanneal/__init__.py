"""Day-ahead power plant scheduling under uncertain demand and renewables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridanneal.errors import InputError, PlanningError

if TYPE_CHECKING:
    from gridanneal.api import (
        DecodedSample,
        Result,
        Site,
        SiteQubo,
        Study,
        benchmark,
        day_qubo,
        read_qubo,
        read_result,
        read_results,
        read_site,
        site_from_frames,
        solve,
    )

__all__ = [
    "DecodedSample",
    "InputError",
    "PlanningError",
    "Result",
    "Site",
    "SiteQubo",
    "Study",
    "benchmark",
    "day_qubo",
    "read_qubo",
    "read_result",
    "read_results",
    "read_site",
    "site_from_frames",
    "solve",
]


def __getattr__(name: str) -> Any:
    # On first use, so that `gridanneal --help` does not wait for pandas.
    if name in __all__:
        return getattr(import_module("gridanneal.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
