"""A second annealer, for small fleets: plain moves, on a cost in which the stores answer each of them."""

from gridanneal.solvers.anneal.edges.paths import hash_of
from gridanneal.solvers.anneal.edges.read import Walks
from gridanneal.solvers.anneal.edges.search import Cooling, EdgeSearch
