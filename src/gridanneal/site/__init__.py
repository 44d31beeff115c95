"""From a folder of files, or from DataFrames, to one day's validated inputs."""

from gridanneal.site.day import DayInputs, day_inputs
from gridanneal.site.reading import read_site, site_from_frames
from gridanneal.site.site import Site
from gridanneal.site.summary import SiteSummary, check_site

__all__ = ["DayInputs", "Site", "SiteSummary", "check_site", "day_inputs", "read_site", "site_from_frames"]
