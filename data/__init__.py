"""Sample sites that the project makes itself."""

from gridanneal.data.demo import PAPER_DAY, PAPER_FOLDER, write_demo
from gridanneal.data.weather import SAMPLE_TIMEZONE

__all__ = ["PAPER_DAY", "PAPER_FOLDER", "SAMPLE_TIMEZONE", "write_demo"]
