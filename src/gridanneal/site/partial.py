"""Keeps what could be read of a site that is refused. It is to be shown, never to be planned."""

from datetime import date
from typing import Any

from gridanneal.errors import Finding, InputError
from gridanneal.schemas.inputs import SITE_TABLES
from gridanneal.site.folder import Source
from gridanneal.site.reading import _build_site, _usable_settings
from gridanneal.site.report import SHOWN, Report
from gridanneal.site.series import index_series
from gridanneal.site.site import Site
from gridanneal.site.spec import FORECAST_TABLES, SERIES_TABLES
from gridanneal.site.table import table_from_feeds
from gridanneal.site.total_series import drop_totals


def site_despite_errors(source: Source, report: Report, day: date | None) -> tuple[Site, tuple[Finding, ...]]:
    try:
        return _build_site(source, report, day), ()
    except InputError as error:
        errors = error.findings
    again = Report()  # All that lands here has been found once already.
    settings = _usable_settings(source.settings, again)[0]
    parts: dict[str, Any] = {}
    for name, model in SITE_TABLES.items():
        table = table_from_feeds(name, model, source.feeds.get(name, []), settings.timezone, again)
        if name in FORECAST_TABLES:
            drop_totals(table, again)
        parts[name] = index_series(table, again) if name in SERIES_TABLES else table.frame
    warnings = tuple(dict.fromkeys(report.warnings))[: 2 * SHOWN]
    return Site(source.name, settings, input_hashes=source.hashes, warnings=warnings, **parts), errors
