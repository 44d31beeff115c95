"""Markets in a dispatch: as blocks in the merit order, and as the columns of a programme."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.lp_builder import Program, values_at
from gridanneal.dispatch.offers import Offers
from gridanneal.model import Floats, Ints, Markets, NetLoad
from gridanneal.model.tolerance import TOLERANCE_MW


class MarketBlocks:
    """From selling all that it can, the site first sells less and then buys. On a tie it does not trade.

    `supply_below_mw` gives the units' output, [..., step], with all taken that costs less than a price by step.
    """

    def __init__(self, offers: Offers, supply_below_mw: Callable[[Floats], Floats]) -> None:
        self._offers, markets = offers, offers.markets
        self._width_mw = np.vstack([markets.sell_mw, markets.buy_mw])
        self._price = np.vstack([markets.price, np.nextafter(markets.price, np.inf)])
        order = np.argsort(self._price, axis=0, kind="stable")
        cheaper_mw = np.zeros(order.shape)
        np.put_along_axis(cheaper_mw, order, np.take_along_axis(self._width_mw, order, axis=0).cumsum(axis=0), axis=0)
        cheaper_mw -= self._width_mw + markets.sell_mw.sum(axis=0)
        self._begin_mw = [supply_below_mw(price) + mw for price, mw in zip(self._price, cheaper_mw, strict=True)]

    def traded_mw(self, load: NetLoad) -> Floats:
        """[market, ..., step]"""
        offers, taken_mw = self._offers, []
        for price, begin_mw, width_mw in zip(self._price, self._begin_mw, self._width_mw, strict=True):
            wanted_mw = np.select(
                [price < -offers.surplus_price, price < -offers.curtailment_price, price <= offers.shortfall_price],
                [np.inf, load.demand_mw, load.residual_mw],
                -np.inf,
            )
            taken_mw.append(np.clip(wanted_mw - begin_mw, 0.0, width_mw))
        sold_less_mw, bought_mw = np.split(np.array(taken_mw), 2)
        return (
            np.array([mw - most_mw for mw, most_mw in zip(sold_less_mw, offers.markets.sell_mw, strict=True)])
            + bought_mw
        )


def with_market_prices(price: Floats, markets: Markets, traded_mw: Floats) -> Floats:
    """The marginal price is no higher than that of a market with more to give, nor lower than one with less."""
    for own, mw, buy_mw, sell_mw in zip(markets.price, traded_mw, markets.buy_mw, markets.sell_mw, strict=True):
        price = np.where(mw < buy_mw - TOLERANCE_MW, np.minimum(price, own), price)
        price = np.where(mw > TOLERANCE_MW - sell_mw, np.maximum(price, own), price)
    return price


@dataclass(frozen=True, eq=False)
class TradeColumns:
    """[market, step]"""

    bought: Ints
    sold: Ints

    def add_supply(self, program: Program, rows: Ints) -> None:
        """Adds all purchases, less all sales, to a row for each step."""
        if len(self.bought):
            program.add_terms(rows, self.bought)
            program.add_terms(rows, self.sold, -1.0)

    def traded_mw(self, values: Floats) -> Floats:
        return values_at(values, self.bought) - values_at(values, self.sold)


def add_trades(program: Program, markets: Markets, steps: int, cost_weight: float, tie_price: float) -> TradeColumns:
    """`cost_weight` turns a price into the programme's objective."""
    if not len(markets):
        return TradeColumns(*np.zeros((2, 0, steps), np.int64))
    cost, tie_cost = markets.price * cost_weight, tie_price * program.money_unit
    return TradeColumns(
        program.add_columns(tie_cost + cost, markets.buy_mw, where=markets.buy_mw > 0),
        program.add_columns(tie_cost - cost, markets.sell_mw, where=markets.sell_mw > 0),
    )
