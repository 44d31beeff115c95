"""Warnings about prices and emission factors that are likely a factor of 1000 off. They hold in any currency."""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from gridanneal.inputs.site.findings import Fault
from gridanneal.inputs.site.mapping.price_rows import CO2
from gridanneal.inputs.site.mapping.table import Table

_FAR_APART = 200
"""Most of a factor of 1000, and more than lies between any two true prices that have no other between them."""
_LEAST_PRICE = 1.0
"""No currency buys a MWh or a tonne for less."""
_CO2_T_PER_MWH = (0.002, 5.0)
_MOST_LOSS_PER_H = 0.1
_LIKELY = "a factor of 1000 is likely"
_PER_MWH = f"Prices are per MWh, and {CO2} per tonne: correct them, or set measured_in or scale in an [[input]]"


def scale_warnings(units: Table, stores: Table, prices: Table, markets: Table) -> list[str]:
    faults = [*_unlikely_factors(units.frame, stores.frame)]
    if len(prices.frame) or len(markets.frame):
        is_input = prices.frame["name"].isin([*units.frame["fuel"].dropna(), CO2])
        inputs, traded = _with_size(prices.frame[is_input], "name"), _with_size(markets.frame, "market")
        costs = pd.concat([units.frame["cost_per_mwh"], _with_size(prices.frame[~is_input], "name")["size"]]).abs()
        firsts = pd.concat([inputs.drop_duplicates("name"), traded.drop_duplicates("market")], ignore_index=True)
        faults += _unlikely_sizes(firsts, costs[costs >= _LEAST_PRICE])
        # Power has true spikes and hours at next to nothing, so only fuels and carbon are held to their usual size.
        odd = inputs[~(inputs["price"].abs() / inputs["size"]).between(1 / _FAR_APART, _FAR_APART)]
        template = f"{{price}} is far from the usual {{size}}: {_LIKELY}"
        faults.append(Fault(odd.drop_duplicates("name"), template, "price", _PER_MWH))
    return [str(finding) for fault in faults for finding in fault.findings()]


def _with_size(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """The rows with a price other than 0, and the median size of their name's, which no spike moves."""
    rows = rows[rows["price"].abs() > 0].dropna(subset=key)
    return rows.assign(size=rows["price"].abs().groupby(rows[key]).transform("median"))


def _unlikely_sizes(firsts: pd.DataFrame, costs: pd.Series) -> Iterator[Fault]:
    """`firsts` has a row for each fuel, market and carbon. The units' `costs` show the currency too."""
    tiny = firsts["size"] < _LEAST_PRICE
    yield Fault(firsts[tiny], f"the usual price is only {{size}}: {_LIKELY}", "price", _PER_MWH)
    for low, high in pairwise(sorted({*firsts["size"][~tiny], *costs})):
        if high > _FAR_APART * low:
            odd = firsts[firsts["size"].isin([low, high])].nsmallest(1, "size")
            template = "the usual price is {size}, but the nearest of the site's other prices and costs is {other}"
            yield Fault(odd.assign(other=low + high - odd["size"]), f"{template}: {_LIKELY}", "price", _PER_MWH)


def _unlikely_factors(units: pd.DataFrame, stores: pd.DataFrame) -> Iterator[Fault]:
    (least, most), factor = _CO2_T_PER_MWH, units["co2_t_per_mwh"].abs()
    if factor.max() > most or 0 < factor.max() < least:
        remedy = "It is in tonnes per MWh of output, such as 0.37: correct it, or set measured_in in an [[input]]"
        yield Fault(units.loc[[factor.idxmax()]], f"{{co2_t_per_mwh}}: {_LIKELY}", "co2_t_per_mwh", remedy)
    if (leaky := stores["loss_per_h"].between(_MOST_LOSS_PER_H, 1)).any():
        template = "{loss_per_h} of the level is lost in every hour"
        yield Fault(stores[leaky], template, "loss_per_h", "If it is in percent, write 0.5% as 0.005")
