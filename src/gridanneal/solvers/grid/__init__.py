"""Annealing within a network's limits. Each step is costed exactly, by a dispatch that goes on from its last basis."""

from gridanneal.solvers.grid.search import WARM_UPS, GridSearch, Read, on_one_bus
