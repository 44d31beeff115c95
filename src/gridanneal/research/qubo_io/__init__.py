"""A day's QUBO for solvers outside this package, and their samples back as checked plans."""

from gridanneal.research.qubo_io.building import day_qubo
from gridanneal.research.qubo_io.decoding import DecodedSample
from gridanneal.research.qubo_io.reading import read_qubo
from gridanneal.research.qubo_io.site_qubo import SiteQubo
