"""The frozen arrays that solvers, the checker and settlement all read. No pandas, no paths."""

from gridanneal.model.budgets import NO_BUDGETS, Budgets
from gridanneal.model.fleet import LONG_STEPS, Fleet
from gridanneal.model.forecast import Forecast, NetLoad, Outcomes
from gridanneal.model.markets import NO_MARKETS, Markets
from gridanneal.model.network import BusPlan, Network
from gridanneal.model.problem import LAST_RESORT, MODELS, Feature, Plan, Problem
from gridanneal.model.storage import NO_STORAGE, DeviationLimit, Storage
from gridanneal.util.arrays import Bools, Floats, Ints
