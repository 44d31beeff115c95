"""Whether a day in OUT is planned, for a monitor.

It takes no lock, since whoever holds one mends what a crash left, and a stuck writer would keep it waiting. It
imports no table library, and trusts a table that has its recorded hash.
"""

import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from datetime import time as clock_time
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from gridanneal.errors import InputError
from gridanneal.outputs.day_files import (
    FILE_HASHES,
    REQUIRED_TABLES,
    RUN_FILE,
    days_in,
    file_hashes,
    require_known_format,
)
from gridanneal.util.atomic import is_being_written

_WAIT_FOR_WRITER_S = 5.0
_POLL_S = 0.05
_UNREADABLE = (OSError, ValueError, LookupError, TypeError)


@dataclass(frozen=True)
class Planned:
    site: str
    day: date
    plan: str
    created_at: str
    alerts: tuple[str, ...]
    """What someone should look at today."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class NotPlanned:
    day: date | None
    """None if no stored day tells the site's time zone, and so which day tomorrow is."""
    reason: str
    last_planned: date | None = None


def day_status(out: Path, day: date | None = None, due: clock_time | None = None) -> Planned | NotPlanned:
    """By default of tomorrow, or of today until the site's clock shows `due`."""
    deadline = time.monotonic() + _WAIT_FOR_WRITER_S
    while True:
        try:
            changed_ns = out.stat().st_mtime_ns
            status = _status(out, day, due)
            if isinstance(status, Planned) or time.monotonic() > deadline or not _was_written(out, changed_ns):
                return status
        except OSError as error:
            problem = "does not exist" if isinstance(error, FileNotFoundError) else f"cannot be read ({error.strerror})"
            return NotPlanned(day, f"{out} {problem}")
        time.sleep(_POLL_S)


def _was_written(out: Path, changed_ns: int) -> bool:
    """A day that is being replaced can look damaged or missing."""
    return is_being_written(out) or out.stat().st_mtime_ns != changed_ns


def _status(out: Path, day: date | None, due: clock_time | None) -> Planned | NotPlanned:
    os.listdir(out)  # A search would take a folder that cannot be listed for an empty one.
    folders = {each: out / each.isoformat() for each in days_in(out)}
    with suppress(*_UNREADABLE):
        # `solve` writes straight into OUT.
        folders.setdefault(date.fromisoformat(_run(out)["day"]), out)
    if not folders:
        solved = (out / RUN_FILE).exists()
        return NotPlanned(day, f"{out} holds " + ("a result without a readable day" if solved else "no results"))
    folders = dict(sorted(folders.items(), reverse=True))
    if day is None and (zone := next(_zones(folders), None)):
        now = datetime.now(zone)
        day = now.date() + timedelta(days=due is None or now.time() >= due)
    # Without a zone no day is readable, and the newest tells why.
    status = _day_in(folders[day or max(folders)], day or max(folders)) if day is None or day in folders else None
    if isinstance(status, Planned):
        return status
    others = (each for each, folder in folders.items() if isinstance(_day_in(folder, each), Planned))
    return NotPlanned(day, status.reason if status else f"it is not in {out}", next(others, None))


def _zones(folders: dict[date, Path]) -> Iterator[ZoneInfo]:
    for folder in folders.values():
        with suppress(*_UNREADABLE):
            yield _zone(_run(folder))


def _zone(run: dict[str, Any]) -> ZoneInfo:
    return ZoneInfo(run["settings"]["timezone"])


def _run(folder: Path) -> dict[str, Any]:
    return json.loads((folder / RUN_FILE).read_bytes())


def _day_in(folder: Path, day: date) -> Planned | NotPlanned:
    file = folder / RUN_FILE
    try:
        run = _run(folder)
        require_known_format(run, file)
        if run["day"] != day.isoformat():
            return NotPlanned(day, f"{folder} holds the plan for {run['day'] or 'a case'}")
        if damaged := next(_damaged(folder, run), None):
            return NotPlanned(day, f"{folder / damaged} is not as it was written")
        return _planned(run, day)
    except InputError as error:
        return NotPlanned(day, str(error).rstrip("."))
    except FileNotFoundError as error:
        return NotPlanned(day, f"{error.filename} is missing")
    except OSError as error:
        return NotPlanned(day, f"{error.filename or folder} cannot be read ({error.strerror})")
    except _UNREADABLE:
        return NotPlanned(day, f"{file} is damaged")


def _damaged(folder: Path, run: dict[str, Any]) -> Iterator[str]:
    recorded = dict(run.get(FILE_HASHES) or {})
    yield from (file for file, digest in file_hashes(folder, recorded).items() if digest != recorded[file])
    # Without a hash, Parquet's closing mark shows at least that the file was written to its end.
    unrecorded = [file for name in REQUIRED_TABLES if (file := f"{name}.parquet") not in recorded]
    yield from (file for file in unrecorded if not (folder / file).read_bytes().endswith(b"PAR1"))


def _planned(run: dict[str, Any], day: date) -> Planned:
    selected, warnings = run["selected"], tuple(map(str, run["warnings"]))
    # By their words, since these are all that the days of every release have. A site's first day follows no gap.
    follows_a_gap = "(no plan for " in run["starting_state"]["description"] and any(
        warning.startswith("The previous day") for warning in warnings
    )
    alerts = {
        "it leaves demand unmet": any(warning.startswith("SHORTFALL") for warning in warnings),
        "it started without the previous day's plan": follows_a_gap,
        "it ends before midnight": not run.get("whole_day", True),
    }
    return Planned(
        site=run["site"],
        day=day,
        plan=f"{selected['model']} by {selected['solver']}{' (simulated)' * selected['simulated']}",
        created_at=f"{datetime.fromisoformat(run['created_at']).astimezone(_zone(run)):%Y-%m-%d %H:%M %Z}",
        alerts=tuple(text for text, holds in alerts.items() if holds),
        warnings=warnings,
    )
