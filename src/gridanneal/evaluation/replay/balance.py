"""One step as it has been dispatched, and what more power would do there."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gridanneal.evaluation.replay.supply import Supply
from gridanneal.model import Bools, Floats, Ints


class Trials(NamedTuple):
    """By unit that is tried, each without the others."""

    above_mw: Floats
    """What is taken of its room."""
    gain_per_h: Floats
    """The cost that it displaces, less that of `above_mw`."""
    served_mw: Floats
    """Load that is no longer shed."""
    fits: Bools
    """Nothing more is left over."""


class WithinLines(Protocol):
    """What a step's dispatch knows of the places of its units."""

    @property
    def unit_price(self) -> Floats:
        """By unit: at its bus."""

    def dearer_mw(self, price: float) -> float:
        """All that is taken at this price or a higher one."""

    def tried(self, units: Ints, min_mw: Floats, room_mw: Floats, price: Floats) -> Trials:
        """Each unit feeds in `min_mw` more, and offers `room_mw` at its price."""


@dataclass(frozen=True, eq=False)
class Balance:
    above_mw: Floats
    """By unit: the output above `min_mw`."""
    flow_mw: Floats
    """By store: positive when discharging."""
    traded_mw: Floats
    """By market: positive when buying."""
    supply: Supply
    """As if there were no lines."""
    residual_mw: float
    price: float
    """With lines: the highest at any bus."""
    shortfall_mw: float
    beyond_plan_mw: float
    """The load less what the plan would give now, with its stores making for their planned levels.

    With lines it is at least all that is taken beyond the plan, even if as much is dropped elsewhere.
    """
    lines: WithinLines | None = None

    @property
    def unit_price(self) -> Floats | float:
        return self.lines.unit_price if self.lines else self.price


class Balancer(Protocol):
    def balance(self, step: int) -> Balance:
        """With the commitment as it is now. Reads only this step of the actuals."""
