"""The prices of shortfall, surplus and missing reserve. Those that a site leaves unset follow its currency."""

import math
from dataclasses import dataclass

import numpy as np

from gridanneal.config.settings import Settings
from gridanneal.errors import Finding
from gridanneal.model import NO_MARKETS, Fleet, Markets

_SAFE_SHARE = 0.5
"""Of the default `shortfall_price`: a unit that costs more makes it too low."""
FIRM_FACTOR = 10.0
"""A `shortfall_price` of this many times the dearest unit's cost is no offer to shed load."""
_RESERVE_SHARE = 0.1


@dataclass(frozen=True)
class Prices:
    shortfall: float
    surplus: float
    reserve: float | None
    """None where the reserve is a hard rule."""
    firm_load: bool
    raised: bool
    """Above the defaults, to suit the currency."""


def prices_for(settings: Settings, fleet: Fleet, markets: Markets = NO_MARKETS) -> Prices:
    given, real = settings.model_fields_set, fleet.max_mw > 0
    extremes = np.stack([fleet.extra_cost_per_mwh.min(axis=1), fleet.extra_cost_per_mwh.max(axis=1)])
    full_load_cost = (fleet.full_load_cost_per_mwh + extremes)[:, real]
    segment_cost = (fleet.segment_cost_per_mwh + extremes[..., None])[:, fleet.segment_mw > 0]
    costs = np.concatenate([*full_load_cost, *segment_cost, markets.open_prices, [settings.curtailment_price]])
    dearest, factor = np.abs(costs).max(initial=0.0) / settings.shortfall_price, 1.0
    if "shortfall_price" not in given and dearest > _SAFE_SHARE:
        factor = 10.0 ** math.ceil(math.log10(FIRM_FACTOR * dearest))
    shortfall = settings.shortfall_price * factor
    firm_from = FIRM_FACTOR * float(full_load_cost.max(initial=0.0))
    surplus = settings.surplus_price * (1.0 if "surplus_price" in given else factor)
    # Leaving power over must not be the cheaper way to curtail, nor a way to earn by buying it.
    least_surplus = max(settings.curtailment_price, -markets.price[markets.buy_mw > 0].min(initial=0.0))
    if "surplus_price" not in given and least_surplus > surplus:
        surplus = 10.0 ** math.floor(math.log10(least_surplus) + 1)
    return Prices(
        shortfall=shortfall,
        surplus=surplus,
        reserve=None if settings.hard_reserve else settings.reserve_price or _RESERVE_SHARE * shortfall,
        firm_load="shortfall_price" not in given or shortfall >= firm_from or math.isclose(shortfall, firm_from),
        raised=factor > 1 or surplus > settings.surplus_price,
    )


def price_conflicts(settings: Settings, prices: Prices) -> list[Finding]:
    conflicts = []
    if prices.reserve is not None and prices.reserve >= prices.shortfall:
        message = f"reserve_price ({prices.reserve:,.10g}) must be below shortfall_price ({prices.shortfall:,.15g})"
        remedy = "Lower it, or set hard_reserve = true to hold the reserve even by shedding load"
        conflicts.append(Finding(message, remedy=remedy))
    if (curtailment := settings.curtailment_price) > prices.surplus:
        message = f"curtailment_price ({curtailment:,.10g}) must not be above surplus_price ({prices.surplus:,.15g})"
        conflicts.append(Finding(message, remedy="Lower it, or name the series in must_take so that none is curtailed"))
    return conflicts


def price_warnings(settings: Settings, prices: Prices) -> list[str]:
    """They hold no figure of the day, so that a backfill shows each only once."""
    warnings = []
    if prices.raised:
        key = "shortfall_price" if prices.shortfall > settings.shortfall_price else "surplus_price"
        warnings.append(
            f"{key} is not set, and its default of {getattr(settings, key):,.0f} is too low for the site's costs and "
            f"prices: shortfall is priced at {prices.shortfall:,.0f} per MWh, and surplus at {prices.surplus:,.15g}. "
            "Set shortfall_price and surplus_price in the site's currency"
        )
    if settings.hard_reserve and settings.reserve_price:
        warnings.append("reserve_price has no effect with hard_reserve")
    return warnings
