"""Sample sites that the project makes itself."""

from gridanneal.data.demo import NETWORK_FOLDER, PAPER_DAY, PAPER_FOLDER, write_demo
from gridanneal.data.weather import SAMPLE_TIMEZONE
