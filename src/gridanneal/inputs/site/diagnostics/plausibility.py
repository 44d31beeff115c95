"""Warnings about input that is valid but unlikely: the signs of a wrong unit, zone or column."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import HOUR, MINUTE, local_days, local_times
from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.inputs.site.diagnostics.profile import Profile
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.tables.site import Site
from gridanneal.util.quantities import amount

EXAMPLE_PREFIX = "EXAMPLE "
"""Begins the names of the units that `init` invents."""
SOLAR_WORDS = r"sola|pv(?![a-z])|[pf]h?otovolt|sonne|(?<![a-z])(zon|sun)(?![a-z])|zonne"

_SET_UNIT = "set unit in its [[input]]"
_FAR_APART = 100
"""Halfway to a factor of 1000, once a fleet's margin and a quiet day are allowed for."""
_NOON_H = (10.5, 15.0)
"""Where solar output can centre by the clock, from the east of a zone in winter to its west in summer."""
_LEAST_HOURS = 20
_SHIFTS_H = (-2, -1, 1, 2)


def day_plausibility_warnings(site: Site, inputs: DayInputs) -> list[str]:
    """The severe warnings. They hold no figure of the day, so that a backfill shows each only once."""
    return _severe(site, Profile.of_day(inputs, "demand"), Profile.of_day(inputs, "renewable"))


def plausibility_warnings(site: Site, demand: Profile, renewables: Profile, actuals: Profile) -> list[str]:
    """All warnings, the most severe first."""
    return [
        *_severe(site, demand, renewables),
        *_tight_or_idle_fleet(site, demand, renewables),
        *_jumps(demand, site.settings.timezone),
        *_far_actuals(Profile(pd.concat([demand.rows, renewables.rows])), actuals),
        *_shifted_actuals(demand, actuals),
        *_flat_series(demand, renewables),
        *_implausible_unit_data(site),
    ]


def capacity_mw(site: Site) -> float:
    return float(site.units["max_mw"].sum() + site.storage["power_mw"].sum())


def tradable_mw(site: Site, limit: str) -> float:
    """The sum of each market's highest `buy_mw` or `sell_mw`."""
    markets = site.markets
    return float(markets.frame[limit].groupby(markets.name).max().sum()) if markets.names else 0.0


def peak_net_load_mw(demand: Profile, renewables: Profile) -> float:
    demand_mw = demand.total_mw()
    return float((demand_mw - renewables.total_mw().reindex(demand_mw.index, method="ffill").fillna(0.0)).max())


def _severe(site: Site, demand: Profile, renewables: Profile) -> list[str]:
    zone = site.settings.timezone
    return [*_example_units(site), *_factor_of_1000(site, demand, renewables), *_solar_off_noon(renewables, zone)]


def _example_units(site: Site) -> Iterator[str]:
    if count := sum(str(name).startswith(EXAMPLE_PREFIX) for name in site.units["unit"]):
        yield (
            f"{count} of the {len(site.units)} units are still the invented examples that `init` wrote, so a plan "
            "says nothing about your fleet: replace them in the units table"
        )


def _factor_of_1000(site: Site, demand: Profile, renewables: Profile) -> Iterator[str]:
    capacity, peak = capacity_mw(site), demand.total_mw().max() if demand else 0.0
    # A market's limit may stand for no limit at all, so it only ever makes the rest more likely.
    supply, outlet = capacity + tradable_mw(site, "buy_mw"), peak + tradable_mw(site, "sell_mw")
    if not outlet:
        return
    likely, load = "a factor of 1000 is likely", "the peak demand" + " and sales" * bool(outlet > peak)
    if supply and peak and peak_net_load_mw(demand, renewables) > _FAR_APART * supply:
        yield (
            f"demand is over {_FAR_APART} times {_supply(site)} {supply:,.6g} MW: {likely}. "
            f"If demand is in kW, {_SET_UNIT}; max_mw is in MW, not GW"
        )
    elif capacity > _FAR_APART * outlet:
        yield (
            f"the fleet's {amount(capacity)} MW are over {_FAR_APART} times {load}: {likely}. "
            f"If demand is in GW, {_SET_UNIT}; max_mw is in MW, not kW"
        )
    if renewables and renewables.total_mw().max() > _FAR_APART / 4 * outlet:
        yield f"renewables are over {_FAR_APART // 4} times {load}: {likely}. If they are in kW, {_SET_UNIT}"


def _supply(site: Site) -> str:
    return "the fleet's and markets'" if tradable_mw(site, "buy_mw") else "the fleet's"


def _solar_off_noon(renewables: Profile, zone: str) -> Iterator[str]:
    solar = [name for name in renewables.rows["series"].unique() if _is_solar(name)]
    rows = renewables.rows[renewables.rows["series"].isin(solar)]
    if rows.empty:
        return
    middle = local_times((rows["at"] + rows["step"] // 2).to_numpy(), zone)
    hour = (middle.hour + middle.minute / 60).to_numpy()
    angle, mw = hour * np.pi / 12, rows["mw"].to_numpy()
    parts = {"x": mw * np.cos(angle), "y": mw * np.sin(angle), "mw": mw, "hour": hour.astype(int)}
    groups = pd.DataFrame({**parts, "night": mw * ((hour < 1.5) | (hour > 23))}).groupby(rows["series"].to_numpy())
    sums, peaks = groups[["x", "y"]].sum(), groups[["mw", "night"]].max()
    centre_h = np.arctan2(sums["y"], sums["x"]) * 12 / np.pi % 24
    at_night = peaks["night"] > 0.1 * peaks["mw"]
    off_noon = ~at_night & ~centre_h.between(*_NOON_H) & (peaks["mw"] > 0) & (groups["hour"].nunique() >= _LEAST_HOURS)
    remedy = "The times may be in another zone: check timezone, of the site and of that [[input]]"
    if at_night.any():
        yield f"{listed(peaks.index[at_night])}: there is solar output at midnight in {zone}. {remedy}"
    if off_noon.any():
        centre = f"{centre_h[off_noon].iloc[0]:02.0f}:00"
        yield f"{listed(peaks.index[off_noon])}: solar output centres near {centre} in {zone}, not noon. {remedy}"


def _is_solar(name: str) -> bool:
    """Solar thermal plants store heat for the night, and a mix with wind blows through it."""
    return bool(re.search(SOLAR_WORDS, name.lower())) and not re.search("wind|[eé]oli|th?erm|csp", name.lower())


def _tight_or_idle_fleet(site: Site, demand: Profile, renewables: Profile) -> Iterator[str]:
    capacity = capacity_mw(site)
    if not demand or not (supply := capacity + tradable_mw(site, "buy_mw")):
        return
    peak, net = demand.total_mw().max() + tradable_mw(site, "sell_mw"), peak_net_load_mw(demand, renewables)
    step = demand.rows["step"].median()
    factor = HOUR / step
    likely = f"With {step / MINUTE:g}-minute steps, a factor of {factor:g} comes from taking"
    if supply < net <= _FAR_APART * supply:
        text = f"demand less renewables reaches {amount(net)} MW, above {_supply(site)} {amount(supply)} MW"
        text += ": some goes unmet"
        yield text + (f". {likely} MW for MWh per step: {_SET_UNIT}" if 1 < factor < 2 * net / supply else "")
    elif factor > 1 and max(factor, 3) * peak < capacity <= _FAR_APART * peak:
        yield f"peak demand is only {peak / capacity:.0%} of the fleet. {likely} MWh per step for MW: {_SET_UNIT}"


def _jumps(demand: Profile, zone: str) -> Iterator[str]:
    total = demand.total_mw()
    daily = total.groupby(local_days(total.index.to_numpy(), zone)).mean()
    ratio = (daily / daily.shift())[(daily > 0) & (daily.shift() > 0)]
    if len(jumps := ratio[(ratio > 3) | (ratio < 1 / 3)]):
        day = pd.Timestamp(jumps.index[0]).date()
        yield f"mean demand on {day} is {jumps.iloc[0]:,.4g} times that of the day before: did its unit change?"


def _far_actuals(forecasts: Profile, actuals: Profile) -> Iterator[str]:
    if not forecasts or not actuals:
        return
    pairs = pd.concat({"forecast": forecasts.hourly_mw(), "actual": actuals.hourly_mw()}, axis=1, join="inner")
    groups = pairs.groupby("series")
    sums = groups.sum()[groups.size() >= _LEAST_HOURS]
    ratio = (sums["actual"] / sums["forecast"])[sums["forecast"] > 0]
    # One day's wind can miss by far; a week's cannot.
    limit = pd.Series(np.where(groups.size()[ratio.index] >= 168, 1.5, 3.0), ratio.index)
    if len(far := ratio[(ratio > limit) | (ratio < 1 / limit)]):
        names = listed(f"{name} ({times:,.4g} times)" for name, times in far.items())
        yield f"the actuals are far from the forecast of {names}: check their column and unit"


def _shifted_actuals(demand: Profile, actuals: Profile) -> Iterator[str]:
    """Demand follows the clock closely enough to show a shift of an hour; wind does not."""
    if not demand or not actuals:
        return
    forecast, actual = demand.hourly_mw().unstack("series"), actuals.hourly_mw().unstack("series")
    both = forecast.columns.intersection(actual.columns)
    errors = {hours: actual[both].set_axis(actual.index - hours) - forecast[both] for hours in (0, *_SHIFTS_H)}
    spread = pd.DataFrame({hours: error.std() for hours, error in errors.items()})
    spread = spread[errors[0].count() >= 2 * _LEAST_HOURS].dropna()
    if len(shifted := spread[spread.min(axis=1) < 0.6 * spread[0]]):
        hours = list(errors)[shifted.iloc[0].to_numpy().argmin()]
        yield (
            f"the actuals of {listed(shifted.index)} run {abs(hours)} h {'behind' if hours > 0 else 'ahead of'} the "
            "forecast: check timezone and time_marks of both"
        )


def _flat_series(*profiles: Profile) -> Iterator[str]:
    facts = pd.concat(profile.by_series() for profile in profiles)
    flat = facts[(facts["lowest_mw"] == facts["peak_mw"]) & (facts["steps"] >= _LEAST_HOURS)]
    for names, what in ((flat.index[flat["mwh"] == 0], "0"), (flat.index[flat["mwh"] > 0], "the same")):
        if len(names):
            yield f"{listed(names)}: the value is {what} in every step; is it the right column?"


def _implausible_unit_data(site: Site) -> Iterator[str]:
    units, price = site.units, site.settings.shortfall_price
    costs = units["cost_per_mwh"]
    if (costs > 0).any() and costs.max() < 1 and not site.prices.names:
        yield f"no cost_per_mwh is above {costs.max():g}: if these are costs per kWh, multiply them by 1000"
    if "shortfall_price" in site.settings.model_fields_set and len(expensive := units["unit"][costs >= price]):
        yield (
            f"cost_per_mwh of {listed(expensive)} is not below shortfall_price ({price:,g}), so demand would sooner go "
            "unmet: give both per MWh and in one currency"
        )
    if len(weather := units["unit"][units["fuel"].str.contains("wind|solar|^pv$|photovolt", case=False, na=False)]):
        yield (
            f"{listed(weather)} would be scheduled at will, though their fuel is wind or sun: "
            "leave them out with where, and give their forecast in renewables"
        )
    if len(slow := units["unit"][units[["min_up_h", "min_down_h"]].max(axis=1) > 200]):
        yield f"the minimum times of {listed(slow)} are over 200 hours: are they in minutes?"
