"""Opens the folder of a QUBO that was exported, or that a run kept."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site import Site
from gridanneal.outputs.qubo_files import FORMAT_VERSION, MANIFEST_FILE, read_chip_qubo, read_day
from gridanneal.planning import PreparedDay
from gridanneal.qubo import build_qubo
from gridanneal.research.qubo_io.building import day_qubo
from gridanneal.research.qubo_io.site_qubo import SITE_FORMAT_VERSION, SiteQubo

_STORED_DAY_WARNING = (
    "This plan is for the day as it was stored with the QUBO. Later changes to the site are not in it."
)


def read_qubo(folder: str | PathLike[str], site: Site | str | PathLike[str] | None = None) -> SiteQubo:
    """Opens a QUBO that was exported or kept.

    A whole-day export is built again from its site, and refused if that now gives another QUBO. The others hold
    their own day, and take no `site`.

    >>> import gridanneal
    >>> qubo = gridanneal.day_qubo("paper-example", "2030-01-01", bits=2)
    >>> _ = qubo.export("qubo")
    >>> gridanneal.read_qubo("qubo").fingerprint == qubo.fingerprint
    True
    """
    path = Path(folder).with_name(MANIFEST_FILE) if Path(folder).is_file() else Path(folder, MANIFEST_FILE)
    with _reading(path):
        manifest = json.loads(path.read_bytes())
        version = manifest["format_version"]
    if version == SITE_FORMAT_VERSION:
        return _from_site(path, manifest, site)
    if version != FORMAT_VERSION:
        raise _refusal(path, "it was written by another version of gridanneal", "Upgrade, or export it again.")
    if site is not None:
        raise _refusal(path, "this QUBO holds its own day, and is decoded for that alone", "Leave out the site.")
    return _from_stored_day(path, manifest)


def _from_site(path: Path, manifest: dict[str, Any], site: Site | str | PathLike[str] | None) -> SiteQubo:
    with _reading(path):
        options = {name: manifest[name] for name in ("model", "bits", "recipe", "squared_cost")}
        day = date.fromisoformat(manifest["day"])
        state = None if manifest["state"] is None else pd.DataFrame(manifest["state"])
        site, exported = site or manifest["site"], manifest["fingerprint"]
    if site is None:
        raise _refusal(path, "the QUBO was not exported from a site's folder", "Name the site as well.")
    qubo = day_qubo(site, day, state=state, **options)
    if qubo.fingerprint != exported:
        reason = f"the site now gives a different QUBO ({qubo.fingerprint}) from the exported one ({exported})"
        raise _refusal(path, reason, "Name a copy of the site as it was, or export and sample again.")
    return qubo


def _from_stored_day(path: Path, manifest: dict[str, Any]) -> SiteQubo:
    with _reading(path, "is damaged, or from another version of gridanneal", "Copy it again, or upgrade."):
        prepared, model = read_day(path.parent, manifest, PreparedDay), manifest["model"]
        prepared = replace(prepared, warnings=tuple(dict.fromkeys((*prepared.warnings, _STORED_DAY_WARNING))))
        problem, settings = prepared.problem.for_model(model), prepared.settings
        if manifest["chip"]:
            qubo = SiteQubo(prepared, model, read_chip_qubo(path.parent, manifest))
        else:
            qubo = SiteQubo(prepared, model, build_qubo(problem, model, settings.bits, settings.recipe))
        if qubo.fingerprint != manifest["fingerprint"]:
            raise ValueError("another QUBO")
    return qubo


@contextmanager
def _reading(
    path: Path,
    reason: str = "is missing or damaged",
    remedy: str = "Name the folder that the export wrote, or a kept one such as qubos/recourse-neal/001.",
) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        raise _refusal(path, reason, remedy) from None


def _refusal(path: Path, reason: str, remedy: str) -> InputError:
    return InputError([Finding(reason, str(path), remedy=remedy)])
