"""From a folder of files, or from DataFrames, to one day's validated inputs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridanneal.site.day import DayInputs, day_inputs
    from gridanneal.site.reading import read_site, site_from_frames
    from gridanneal.site.site import Site
    from gridanneal.site.summary import SiteSummary, check_site

__all__ = ["DayInputs", "Site", "SiteSummary", "check_site", "day_inputs", "read_site", "site_from_frames"]
_MODULES = {
    "DayInputs": "day",
    "day_inputs": "day",
    "read_site": "reading",
    "site_from_frames": "reading",
    "Site": "site",
    "SiteSummary": "summary",
    "check_site": "summary",
}


def __getattr__(name: str) -> Any:
    # On first use: the settings import `site.spec`, and the rest of this package imports the settings.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
