"""Validates a day's input and OUT before a server starts or a solver loads, so that bad input fails fast."""

import logging
from datetime import date
from pathlib import Path
from typing import Any

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.case import is_case
from gridanneal.inputs.site import Site
from gridanneal.outputs.results import prepare_output
from gridanneal.planning import PreparedDay, open_site, prepare_case, prepare_in_chain, refuse_for_case, tomorrow

log = logging.getLogger(__name__)


def preflight(
    folder: Path, day: date | None, out: Path, overrides: dict[str, Any], state: Path | None = None
) -> tuple[Site, PreparedDay]:
    if is_case(folder):
        raise InputError([Finding("is a case, not a site", str(folder), remedy="Run `gridanneal solve` on it")])
    log.info("Reading %s", folder)
    site = open_site(folder, day, **overrides)
    return site, prepare_in_chain(site, day or tomorrow(site.settings.timezone), out, state)


def preflight_site_or_case(
    path: Path, day: date | None, out: Path, overrides: dict[str, Any], state: Path | None = None
) -> PreparedDay:
    if not is_case(path):
        if day is None:
            raise InputError([Finding("a site needs a day", remedy="Add --day YYYY-MM-DD, or give a CASE.json")])
        return preflight(path, day, out, overrides, state)[1]
    refuse_for_case(path, day=day, state=state)
    log.info("Reading %s", path)
    prepared = prepare_case(path, **overrides)
    prepare_output(out)
    return prepared
