"""The starts and stops of a commitment, counted from the fleet's initial state."""

from dataclasses import dataclass

import numpy as np

from gridanneal.model import Bools, Fleet, Ints


@dataclass(frozen=True)
class Switching:
    """Arrays are [unit, step]."""

    start: Bools
    """The first step on."""
    stop: Bools
    """The first step off."""
    held_steps: Ints
    """How long the unit had been in its previous step's state when this step began."""


def switching_of(fleet: Fleet, on: Bools) -> Switching:
    was_on = np.column_stack([fleet.initially_on, on[:, :-1]])
    step = np.arange(on.shape[1])
    initial_since = -np.abs(fleet.initial_steps)[:, None]
    since = np.maximum.accumulate(np.where(on != was_on, step, initial_since), axis=1)
    return Switching(on & ~was_on, ~on & was_on, step - np.hstack([initial_since, since[:, :-1]]))
