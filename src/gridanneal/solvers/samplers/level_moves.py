"""For the `relaxed` model: other levels that the series could take in a step."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.model.tolerance import TOLERANCE_MW

_MOST_DRAWN = 256


@dataclass(frozen=True)
class LevelMoves:
    """Arrays are by move. An option is one level for each series; `owners` are steps."""

    owners: Ints
    options: Ints
    cost: Floats
    rise_mw: Floats
    spare_mw: float
    """How far the residual's sum lies above the expected one, below which it must not fall."""
    spare_share: float
    """The part of that which each move may count on, so that many together keep the rule."""

    def __len__(self) -> int:
        return len(self.owners)

    def only(self, kept: Ints) -> "LevelMoves":
        return replace(
            self, owners=self.owners[kept], options=self.options[kept], cost=self.cost[kept], rise_mw=self.rise_mw[kept]
        )

    def allows(self, picks: Bools) -> Bools:
        return (picks * self.rise_mw).sum(axis=1) >= -self.spare_mw

    def cost_of(self, picks: Bools) -> Floats:
        allowed_mw = self.spare_mw * np.minimum(self.spare_share * picks.sum(axis=1), 1.0)
        too_low = (picks * self.rise_mw).sum(axis=1) < -allowed_mw
        return (picks * self.cost).sum(axis=1) + too_low * (2 * np.abs(self.cost).sum() + 1)

    def shortlist(self, count: int) -> "LevelMoves":
        """Those that save most, alone or with one in another step that makes up the residual."""
        allowed_mw = self.spare_mw * min(2 * self.spare_share, 1.0)
        fits = (self.rise_mw[:, None] + self.rise_mw >= -allowed_mw) & (self.owners[:, None] != self.owners)
        together = np.where(fits, self.cost[:, None] + self.cost, np.inf)
        np.fill_diagonal(together, np.where(self.rise_mw >= -self.spare_mw * self.spare_share, self.cost, np.inf))
        kept: list[int] = []
        for _ in range(min(count // 2, len(self))):
            one, other = divmod(int(together.argmin()), len(self))
            if together[one, other] >= 0:
                break
            kept += sorted({one, other})
            used = (self.owners == self.owners[one]) | (self.owners == self.owners[other])
            together[used] = together[:, used] = np.inf
        return self.only(np.array(kept, np.int64))


def level_moves(
    cost: Floats, residual_mw: Floats, choice: Ints, least_sum_mw: float, rng: np.random.Generator
) -> LevelMoves:
    """`cost` and `residual_mw` are [step, option]; `choice` is each step's option now."""
    horizon, width = cost.shape
    drawn = np.arange(cost.size)
    if cost.size > _MOST_DRAWN:
        steps = rng.integers(horizon, size=_MOST_DRAWN)
        stride = rng.choice([-1, 1], _MOST_DRAWN) * (width ** np.sqrt(rng.random(_MOST_DRAWN))).astype(np.int64)
        drawn = np.unique(steps * width + np.clip(choice[steps] + stride, 0, width - 1))
    steps, options = np.divmod(drawn, width)
    spare_mw = max(float(residual_mw[np.arange(horizon), choice].sum()) - least_sum_mw + TOLERANCE_MW, 0.0)
    return LevelMoves(
        steps,
        options,
        cost[steps, options] - cost[steps, choice[steps]],
        residual_mw[steps, options] - residual_mw[steps, choice[steps]],
        spare_mw,
        1.0 if rng.random() < 0.4 else 1 / min(horizon, 16),
    )
