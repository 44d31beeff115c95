"""A site that has been read and validated."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridanneal.config.settings import Settings, nearest
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.calendar import days_between, local_days
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.mapping.folder import SETTINGS_FILE
from gridanneal.inputs.site.tables.network import NetworkTables
from gridanneal.inputs.site.tables.prices import PriceTable
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.util.text import counted

NO_UNITS = "no units"
"""The name of a unit of 0 MW. It stands in where a site only trades, so that no solver meets an empty fleet."""
NO_DEMAND = "no demand"
"""The series of zeros that a site without demand is given."""


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """Made by `read_site` or `site_from_frames`. A table that the site does not have is empty."""

    name: str
    settings: Settings
    units: pd.DataFrame
    """Every column of the units table; those that were not given are empty."""
    input_hashes: dict[str, str]
    """SHA-256 by file, or by table for DataFrames."""
    warnings: tuple[str, ...]
    demand: SeriesTable
    renewables: SeriesTable
    actuals: SeriesTable
    reserves: SeriesTable
    availability: pd.DataFrame
    cost_curves: pd.DataFrame
    start_costs: pd.DataFrame
    storage: pd.DataFrame
    state: pd.DataFrame
    """The true state by day, with the `file` of each row."""
    prices: PriceTable
    markets: PriceTable
    network: NetworkTables | None = None
    """None without lines."""

    def __repr__(self) -> str:
        return f"<Site {self.name}: {counted(len(self.units), 'unit')}, {counted(len(self.days()), 'day')}>"

    @property
    def needed_every_step(self) -> tuple[SeriesTable, ...]:
        return self.demand, self.renewables, self.reserves

    @property
    def price_tables(self) -> tuple[PriceTable, ...]:
        """Those that have rows."""
        return tuple(table for table in (self.prices, self.markets) if table.names)

    @property
    def checked_by_day(self) -> tuple[SeriesTable | PriceTable, ...]:
        """The tables in which a faulty row stops only its own days."""
        return *self.needed_every_step, *self.price_tables

    @property
    def leading(self) -> SeriesTable:
        """The forecasts that say which days there are. A site that only trades may have none."""
        return self.renewables if self.markets.names and not self.demand.names else self.demand

    def days(self) -> list[date]:
        """The local days for which there is any demand forecast; without demand, of renewables or else of markets."""
        markets, zone = self.markets, self.settings.timezone
        if self.leading.names or not len(priced := markets.at[~markets.faulty]):
            return np.unique(local_days(np.unique(self.leading.at), zone)).tolist()
        return days_between(*local_days(np.array([priced.min(), priced.max()]), zone).tolist())

    def with_settings(self, settings: Settings) -> "Site":
        """The same tables under other settings. Raises InputError if they do not fit the tables."""
        site = replace(self, settings=settings)
        findings = site.unknown_series_in_settings()
        if settings.timezone != self.settings.timezone:
            message = f"the site's times were read in {self.settings.timezone}"
            findings.append(Finding(message, remedy=f"Read it again with timezone {settings.timezone}"))
        if settings.input != self.settings.input:
            findings.append(Finding("the site was read with another [[input]]", remedy="Read it again"))
        if findings:
            raise InputError(findings)
        return site

    def unknown_series_in_settings(self) -> list[Finding]:
        error = self.settings.forecast_error
        all_series = self.demand.names + self.renewables.names
        uses = [("must_take", name, self.renewables.names) for name in self.settings.must_take]
        uses += [("forecast_error", name, all_series) for name in (error if isinstance(error, dict) else ())]
        uses += [("capacity_mw", name, all_series) for name in self.settings.capacity_mw]
        findings = []
        for key, name, known in uses:
            if name not in known:
                guess = nearest(name, known)
                remedy = f"Did you mean {guess}?" if guess else f"It may name: {listed(known) or 'nothing'}"
                kind = "renewable series" if key == "must_take" else "series"
                findings.append(Finding(f"{key} names {name}, which is no {kind}", SETTINGS_FILE, remedy=remedy))
        return findings
