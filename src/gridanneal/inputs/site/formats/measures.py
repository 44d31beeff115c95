"""The unit that each column is in, as a pattern for its spellings in lower case."""

from gridanneal.inputs.site.formats.numbers import CURRENCY

SHARE = r"p\.?u\.?|share|fraction|0 ?(-|to|\.\.) ?1"
_HOURS = "hours?|hrs?|h"
_PER = " ?(/|per) ?"
_SHARES = ("outage_rate", "probability", "quantile", "round_trip_efficiency")
_MONEY_PER = {
    "cost_per_mwh": "mwh",
    "cost_per_h": _HOURS,
    "no_load_cost": _HOURS,
    "start_cost": "start",
    "cost": "start",
}
_BY_ENDING = {"_mw_per_h": f"mw{_PER}({_HOURS})", "_mwh": "mwh", "_mw": "mw", "_h": _HOURS}


def measure_of(column: str) -> str | None:
    if column in _SHARES:
        return SHARE
    if column in _MONEY_PER:
        return f"({CURRENCY})({_PER}({_MONEY_PER[column]}))?"
    return next((measure for ending, measure in _BY_ENDING.items() if f"_{column}".endswith(ending)), None)
