"""Converts a PyPSA network's components, and writes them as a site folder."""

import math
import textwrap
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.config.input_spec import PRICE_TABLES
from gridanneal.config.prices import FIRM_FACTOR
from gridanneal.config.settings import Settings
from gridanneal.errors import PlanningError
from gridanneal.inputs.pypsa.buses import Buses
from gridanneal.inputs.pypsa.draft import SiteDraft
from gridanneal.inputs.pypsa.folder import Carriers, Component, Components, is_pypsa_folder
from gridanneal.inputs.pypsa.generators import add_generator, add_load
from gridanneal.inputs.pypsa.grid import BRANCH_KINDS, add_grid
from gridanneal.inputs.pypsa.ignored import ignored_notes
from gridanneal.inputs.pypsa.snapshots import horizon_settings, read_snapshots
from gridanneal.inputs.pypsa.storage import add_storage_unit, add_store
from gridanneal.inputs.site import read_site
from gridanneal.inputs.site.findings import listed, refusal
from gridanneal.inputs.site.mapping.folder import SETTINGS_FILE
from gridanneal.util.atomic import replacing_files
from gridanneal.util.toml import assignment, printable

_KINDS = {"loads": add_load, "generators": add_generator, "storage_units": add_storage_unit, "stores": add_store}
_LEAST_PENALTY = 100_000.0


@dataclass(frozen=True)
class ImportedSite:
    first_day: date
    counts: dict[str, int]
    """How many units, stores, markets, demand series and renewable series it has, and any buses and lines."""
    notes: tuple[str, ...]
    """What was left out, or differs."""


def import_pypsa(
    folder: Path,
    site: Path,
    timezone: str = "UTC",
    *,
    utc: bool = False,
    start: date | None = None,
    merge_buses: bool = False,
) -> ImportedSite:
    """Write the network in `folder` as a new `site`. Raises InputError, and then has written nothing."""
    Settings.from_values({"timezone": timezone})
    if not is_pypsa_folder(folder):
        remedy = "Give the folder that the network's export_to_csv_folder wrote."
        raise refusal("is not a folder with buses.csv and generators.csv", folder, remedy)
    _require_unused(site, folder)
    snapshots = read_snapshots(folder, timezone, utc, start)
    first_day, horizon, horizon_notes = horizon_settings(snapshots, timezone, folder / "snapshots.csv")
    draft = SiteDraft(snapshots, Carriers(folder))
    notes = [*snapshots.notes, *horizon_notes, *_add_components(draft, folder, merge_buses)]
    draft.relabel_fuels()
    tables = draft.tables()
    for table, needed in (("units", "generator that can be dispatched"), ("demand", "load")):
        if table not in tables and "markets" not in tables:
            raise refusal(f"has no active {needed}", folder, "A site needs one, with a size above 0.")
    notes += _cost_and_storage_notes(draft)
    settings = {"timezone": timezone} | horizon | _settings(draft, tables)
    _write(site, tables, _toml(settings, notes + _differences(draft, in_full=True)), len(draft.buses))
    counts = {
        "units": len(draft.rows["units"]),
        "stores": len(draft.rows["storage"]),
        "markets": len(draft.priced["markets"]),
        "demand series": len(draft.series["demand"]),
        "renewable series": len(draft.series["renewables"]),
    }
    if buses := draft.buses:
        counts |= {"buses": len(buses), "lines": len(draft.rows["lines"])}
    return ImportedSite(first_day, counts, tuple(notes + _differences(draft, in_full=False)))


def _require_unused(site: Path, folder: Path) -> None:
    remedy = "Give a new or empty folder; nothing is overwritten."
    if site.exists() and not site.is_dir():
        raise refusal("is a file", site, remedy)
    entries = [entry for entry in site.glob("*") if not entry.name.startswith(".")]
    if names := sorted(entry.name for entry in entries if entry.resolve() != folder.resolve()):
        raise refusal(f"already holds {listed(names)}", site, remedy)


def _add_components(draft: SiteDraft, folder: Path, merge_buses: bool) -> list[str]:
    """Returns its notes."""
    labels, notes = draft.snapshots.labels, []
    kinds = [Components(folder, kind, labels) for kind in _KINDS]
    active = _active(draft, kinds)
    buses = Buses(folder, {component.text("bus") for component in active})
    for component in active:
        if buses.is_taken(component.text("bus")):
            _KINDS[component.among.kind](draft, component)
        else:
            draft.leave_out(component, "as its bus does not carry electricity")
    if len(buses.kept) > 1 and merge_buses:
        notes.append(f"The buses {listed(buses.kept)} are merged, with no limits or losses between them.")
    elif len(buses.kept) > 1:
        for component in active:
            buses.require_known(component)
        branch_kinds = [Components(folder, kind, labels, ("bus0", "bus1")) for kind in BRANCH_KINDS]
        notes += add_grid(draft, folder, buses, _active(draft, branch_kinds))
        kinds += branch_kinds
    return notes + ignored_notes(folder, kinds, draft.carriers, draft.left_out)


def _active(draft: SiteDraft, kinds: list[Components]) -> list[Component]:
    active, period = [], draft.snapshots.period
    for component in (Component(kind, name) for kind in kinds for name in kind.cells.index):
        if not component.number("active", 1):
            draft.leave_out(component, "being inactive")
        elif period and component.among.kind != "loads" and not period.has(component):
            draft.leave_out(component, f"being retired or not yet built in {period.year:g}")
        else:
            active.append(component)
    return active


def _differences(draft: SiteDraft, in_full: bool) -> list[str]:
    join = ", ".join if in_full else listed
    return [f"{kind} ({join(names)}): {what}." for (kind, what), names in draft.differences.items()]


def _cost_and_storage_notes(draft: SiteDraft) -> list[str]:
    notes = []
    if draft.constant_cost:
        notes.append(f"Fixed series cost nothing here: add {draft.constant_cost:.2f} to get PyPSA's objective.")
    if 0 < draft.cyclic_stores < len(draft.rows["storage"]):
        notes.append("storage_end holds for all stores: those that are not cyclic also end no lower than they began.")
    return notes


def _settings(draft: SiteDraft, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    # PyPSA allows no imbalance, so its price must be out of reach of every real cost.
    costs = [
        abs(row["cost_per_mwh"]) + abs(row.get("no_load_cost", 0.0)) / (row["max_mw"] or math.inf)
        for row in draft.rows["units"]
    ]
    dearest_price = max((tables[name]["price"].abs().max() for name in PRICE_TABLES if name in tables), default=0.0)
    penalty = max(_LEAST_PENALTY, FIRM_FACTOR * float(max(costs, default=0.0) + dearest_price))
    settings = {"models": ["expected"], "solvers": ["anneal", "milp"], "shortfall_price": penalty}
    settings["surplus_price"] = penalty
    if "demand" not in tables:
        settings["step_minutes"] = round(draft.snapshots.step_h * 60)
    if draft.must_take:
        settings["must_take"] = draft.must_take
    if draft.rows["storage"]:
        settings["storage_end"] = "initial" if draft.cyclic_stores else "free"
    return settings


def _toml(settings: dict[str, Any], notes: list[str]) -> str:
    lines = ["# Imported from a PyPSA network. Shortfall and surplus are priced high, as PyPSA allows neither."]
    lines += [assignment([key], value) for key, value in settings.items()]
    lines += ["", "# Left out or different:"] if notes else []
    for note in notes:
        lines += textwrap.wrap(printable(note), 118, initial_indent="# - ", subsequent_indent="#   ")
    return "\n".join(lines) + "\n"


def _write(site: Path, tables: dict[str, pd.DataFrame], toml: str, buses: int) -> None:
    try:
        site.mkdir(parents=True, exist_ok=True)
        with replacing_files(site) as staging:
            (staging / SETTINGS_FILE).write_text(toml, encoding="utf-8")
            for name, table in tables.items():
                table.to_csv(staging / f"{name}.csv", index=False, float_format="%.12g")
            network = read_site(staging).network  # What a site cannot hold is refused now, and not at the first plan.
            if network and len(network.buses) < buses:
                raise refusal("has names that a site reads as one, such as 1 and 1.0", "buses.csv", "Rename one.")
    except OSError as error:
        raise PlanningError(f"Cannot write the site to {site}: {error.strerror or error}.") from error
