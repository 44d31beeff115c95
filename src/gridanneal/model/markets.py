"""The markets of one horizon."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridanneal.util.arrays import Bools, Floats, FrozenArrays

_AMPLE_FACTOR = 10.0


@dataclass(frozen=True, eq=False)
class Markets(FrozenArrays):
    """Arrays are [market, step]. The site buys up to `buy_mw`, or sells up to `sell_mw`, and holds no reserve there."""

    names: tuple[str, ...]
    price: Floats
    buy_mw: Floats
    sell_mw: Floats
    firm: Bools
    """The volume is fixed with the commitment. Elsewhere it follows the outcome."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def open_prices(self) -> Floats:
        """Flat: those at which anything can be traded."""
        return self.price[self.buy_mw + self.sell_mw > 0]

    @property
    def firm_part(self) -> Self:
        return self._only(self.firm)

    @property
    def flexible_part(self) -> Self:
        return self._only(~self.firm)

    def for_site_of(self, size_mw: float) -> Self:
        """A limit far above what the site, and any trade between markets, could use stands for none. It swamps sums."""
        ample_mw, is_cheaper = _AMPLE_FACTOR * size_mw, self.price[:, None] < self.price
        buy_mw = np.minimum(self.buy_mw, ample_mw + (is_cheaper * self.sell_mw).sum(axis=1))
        sell_mw = np.minimum(self.sell_mw, ample_mw + (is_cheaper * self.buy_mw[:, None]).sum(axis=0))
        return replace(self, buy_mw=buy_mw, sell_mw=sell_mw)

    def traded_at_mw(self, price: Floats) -> Floats:
        """[..., market, step]: the best trades when energy is worth `price[..., 1, step]` to the site."""
        return self.buy_mw * (price > self.price) - self.sell_mw * (price < self.price)

    def profit_per_h(self, price: Floats) -> Floats:
        """[..., step]: what those trades gain."""
        return (self.traded_at_mw(price) * (price - self.price)).sum(axis=-2)

    def _only(self, is_open: Bools) -> Self:
        return self if is_open.all() else replace(self, buy_mw=self.buy_mw * is_open, sell_mw=self.sell_mw * is_open)


NO_MARKETS = Markets((), np.zeros((0, 1)), np.zeros((0, 1)), np.zeros((0, 1)), np.zeros((0, 1), np.bool_))
