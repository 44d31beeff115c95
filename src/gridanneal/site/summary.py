"""Validates a site without planning it, and says what was understood."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from os import PathLike

import numpy as np

from gridanneal.errors import InputError
from gridanneal.model.conflicts import MUST_RUN_REMEDY
from gridanneal.site.audit import audit_days, faulty_rows
from gridanneal.site.calendar import MINUTE, instants, show_days
from gridanneal.site.day import day_inputs
from gridanneal.site.fleet import available_by_step
from gridanneal.site.horizon import Horizon, published_horizon
from gridanneal.site.outages import comes_back
from gridanneal.site.reading import read_site
from gridanneal.site.report import Report, listed
from gridanneal.site.series import SeriesTable
from gridanneal.site.series_checks import FORMS
from gridanneal.site.site import Site


@dataclass(frozen=True)
class SiteSummary:
    site: Site
    days: tuple[date, ...]
    """Those that were checked and can be planned."""
    step_minutes: tuple[float, ...]
    warnings: tuple[str, ...]

    def lines(self) -> list[str]:
        """What was read, and then the warnings."""
        site = self.site
        steps = " and ".join(f"{minutes:g}" for minutes in self.step_minutes)
        extras = {"availability": site.availability, "cost_curves": site.cost_curves, "start_costs": site.start_costs}
        facts = {
            "site": f"{site.name} ({site.settings.timezone})",
            "days": f"{show_days(list(self.days))} ({len(self.days)}), in {steps}-minute steps",
            "units": f"{len(site.units):,}, with {site.units['max_mw'].sum():,.0f} MW in all",
            **({"storage": _stores(site)} if len(site.storage) else {}),
            "demand": _series(site.demand),
            "renewables": _series(site.renewables),
            "actuals": listed(site.actuals.names) or "none",
            **({"reserves": f"up to {site.reserves.frame['mw'].max():,.0f} MW"} if site.reserves.names else {}),
            **{name: f"for {rows['unit'].nunique():,} of the units" for name, rows in extras.items() if len(rows)},
        }
        return [f"{name:<13}{fact}" for name, fact in facts.items()] + [f"warning: {text}" for text in self.warnings]


def check_site(path: str | PathLike[str], day: date | None = None) -> SiteSummary:
    """Raises InputError with every problem of `day`, or of every day."""
    site = read_site(path, day)
    report = Report(warnings=list(site.warnings))
    if day is None:
        report.errors += faulty_rows(site)
        horizons = audit_days(site, report)
        _check_must_run_outages(site, horizons.values(), report)
    else:
        horizons = {day: published_horizon(site, day)}
    # The initial state in the units table can only be meant for one day.
    if horizons:
        try:
            report.warnings += day_inputs(site, min(horizons)).warnings
        except InputError as error:
            # Over all days, the files' problems are listed already; conflicts belong to no file.
            report.errors += [finding for finding in error.findings if day is not None or finding.file is None]
    if report.errors:
        raise InputError(report.errors)
    step_minutes = sorted({horizon.step / MINUTE for horizon in horizons.values()})
    return SiteSummary(site, tuple(horizons), tuple(step_minutes), tuple(report.warnings))


def _check_must_run_outages(site: Site, horizons: Iterable[Horizon], report: Report) -> None:
    """Refuses those that end within a day, whatever state that day starts from."""
    units = site.units[site.units["must_run"]]
    periods = site.availability.join(units.set_index("unit")["min_mw"], on="unit")
    periods = periods[periods["max_mw"] < periods["min_mw"]]
    end, refused = instants(periods["end"]), np.zeros(len(periods), dtype=bool)
    for horizon in horizons:
        if (ending := (end > horizon.start) & (end < horizon.end)).any():
            out = available_by_step(units, periods, horizon) < units["min_mw"].to_numpy()[:, None]
            refused |= ending & periods["unit"].isin(units["unit"][comes_back(out)]).to_numpy()
    template = "from {start} to {end} the unit is limited to {max_mw} MW, below its min_mw, but must_run needs it on"
    report.refuse(periods[refused], template, "end", MUST_RUN_REMEDY)


def _stores(site: Site) -> str:
    stores = site.storage
    return f"{listed(stores['unit'])}: {stores['power_mw'].sum():,.0f} MW, {stores['energy_mwh'].sum():,.0f} MWh"


def _series(table: SeriesTable) -> str:
    forms = ", ".join(form for number, form in enumerate(FORMS) if (table.form == number).any())
    return f"{listed(table.names)} ({forms})" if table.names else "none"
