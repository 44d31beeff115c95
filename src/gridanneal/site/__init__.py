"""From a folder of files, or from DataFrames, to one day's validated inputs."""

from gridanneal.site.day import DayInputs

__all__ = ["DayInputs"]
