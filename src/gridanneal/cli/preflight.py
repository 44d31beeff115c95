"""Everything that can refuse a day, done before a server starts or a solver loads."""

import logging
from datetime import date
from pathlib import Path
from typing import Any

from gridanneal.planning import PreparedDay, open_site, prepare_day, previous_state, tomorrow
from gridanneal.results import prepare_output

log = logging.getLogger(__name__)


def preflight(folder: Path, day: date | None, out: Path, overrides: dict[str, Any]) -> PreparedDay:
    log.info("Reading %s", folder)
    site = open_site(folder, day, **overrides)
    day = day or tomorrow(site.settings.timezone)
    prepared = prepare_day(site, day, previous_state(site, day, out))
    prepare_output(out)
    return prepared
