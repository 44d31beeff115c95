"""The prices of shortfall, surplus and missing reserve. Those that a site leaves unset follow its currency."""

import math
from dataclasses import dataclass

import numpy as np

from gridanneal.config.settings import Settings
from gridanneal.errors import Finding
from gridanneal.model import Fleet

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


def prices_for(settings: Settings, fleet: Fleet) -> Prices:
    given, real = settings.model_fields_set, fleet.max_mw > 0
    full_load_cost = fleet.full_load_cost_per_mwh[real]
    costs = np.concatenate([full_load_cost, fleet.segment_cost_per_mwh[fleet.segment_mw > 0]])
    dearest, factor = np.abs(costs).max(initial=0.0) / settings.shortfall_price, 1.0
    if "shortfall_price" not in given and dearest > _SAFE_SHARE:
        factor = 10.0 ** math.ceil(math.log10(FIRM_FACTOR * dearest))
    shortfall = settings.shortfall_price * factor
    firm_from = FIRM_FACTOR * float(full_load_cost.max(initial=0.0))
    return Prices(
        shortfall=shortfall,
        surplus=settings.surplus_price * (1.0 if "surplus_price" in given else factor),
        reserve=None if settings.hard_reserve else settings.reserve_price or _RESERVE_SHARE * shortfall,
        firm_load="shortfall_price" not in given or shortfall >= firm_from or math.isclose(shortfall, firm_from),
        raised=factor > 1,
    )


def price_conflicts(prices: Prices) -> list[Finding]:
    if prices.reserve is None or prices.reserve < prices.shortfall:
        return []
    message = f"reserve_price ({prices.reserve:,.10g}) must be below shortfall_price ({prices.shortfall:,.15g})"
    return [Finding(message, remedy="Lower it, or set hard_reserve = true to hold the reserve even by shedding load")]


def price_warnings(settings: Settings, prices: Prices) -> list[str]:
    """They hold no figure of the day, so that a backfill shows each only once."""
    warnings = []
    if prices.raised:
        warnings.append(
            f"shortfall_price is not set, and its default of {settings.shortfall_price:,.0f} is too low for the units' "
            f"costs: shortfall is priced at {prices.shortfall:,.0f} per MWh, and surplus at {prices.surplus:,.15g}. "
            "Set shortfall_price and surplus_price in the site's currency"
        )
    if settings.hard_reserve and settings.reserve_price:
        warnings.append("reserve_price has no effect with hard_reserve")
    return warnings
