"""Stage 4: the paper's whole-day QUBOs and the chip-sized ones, stored factored."""

from gridanneal.qubo.build import RECIPES, build_qubo
from gridanneal.qubo.chip import ChipQubo, PathMoves
from gridanneal.qubo.day import DayQubo
from gridanneal.qubo.factored import QuboTooLargeError
from gridanneal.qubo.layout import variable_count
from gridanneal.qubo.outline import Outline, outline
from gridanneal.qubo.scoring import plan_energy
