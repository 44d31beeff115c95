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
from gridanneal.inputs.pypsa.draft import SiteDraft
from gridanneal.inputs.pypsa.folder import Carriers, Component, Components, is_pypsa_folder, read_cells
from gridanneal.inputs.pypsa.generators import add_generator, add_load
from gridanneal.inputs.pypsa.ignored import ignored_notes
from gridanneal.inputs.pypsa.snapshots import horizon_settings, read_snapshots
from gridanneal.inputs.pypsa.storage import add_storage_unit, add_store
from gridanneal.inputs.site import read_site
from gridanneal.inputs.site.findings import listed, refusal
from gridanneal.inputs.site.mapping.folder import SETTINGS_FILE
from gridanneal.util.atomic import replacing_files
from gridanneal.util.toml import assignment, printable

_KINDS = {"loads": add_load, "generators": add_generator, "storage_units": add_storage_unit, "stores": add_store}
_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")
_LEAST_PENALTY = 100_000.0


@dataclass(frozen=True)
class ImportedSite:
    first_day: date
    counts: dict[str, int]
    """How many units, stores, markets, demand series and renewable series it has."""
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
    kinds = [Components(folder, kind, snapshots.labels) for kind in _KINDS]
    notes = [*snapshots.notes, *horizon_notes, *_add_components(draft, folder, kinds, merge_buses)]
    notes += ignored_notes(folder, kinds, draft.carriers, draft.left_out)
    draft.relabel_fuels()
    tables = draft.tables()
    for table, needed in (("units", "generator that can be dispatched"), ("demand", "load")):
        if table not in tables and "markets" not in tables:
            raise refusal(f"has no active {needed}", folder, "A site needs one, with a size above 0.")
    notes += _cost_and_storage_notes(draft)
    settings = {"timezone": timezone} | horizon | _settings(draft, tables)
    _write(site, tables, _toml(settings, notes + _differences(draft, in_full=True)))
    counts = {
        "units": len(draft.rows["units"]),
        "stores": len(draft.rows["storage"]),
        "markets": len(draft.priced["markets"]),
        "demand series": len(draft.series["demand"]),
        "renewable series": len(draft.series["renewables"]),
    }
    return ImportedSite(first_day, counts, tuple(notes + _differences(draft, in_full=False)))


def _require_unused(site: Path, folder: Path) -> None:
    remedy = "Give a new or empty folder; nothing is overwritten."
    if site.exists() and not site.is_dir():
        raise refusal("is a file", site, remedy)
    entries = [entry for entry in site.glob("*") if not entry.name.startswith(".")]
    if names := sorted(entry.name for entry in entries if entry.resolve() != folder.resolve()):
        raise refusal(f"already holds {listed(names)}", site, remedy)


def _add_components(draft: SiteDraft, folder: Path, kinds: list[Components], merge_buses: bool) -> list[str]:
    active, period = [], draft.snapshots.period
    for component in (Component(kind, name) for kind in kinds for name in kind.cells.index):
        if not component.number("active", 1):
            draft.leave_out(component, "being inactive")
        elif period and component.among.kind != "loads" and not period.has(component):
            draft.leave_out(component, f"being retired or not yet built in {period.year:g}")
        else:
            active.append(component)
    buses = sorted({component.text("bus") for component in active})
    kept = _merged_buses(folder, buses, merge_buses) if len(buses) > 1 else buses
    for component in active:
        if component.text("bus") in kept:
            _KINDS[component.among.kind](draft, component)
        else:
            draft.leave_out(component, "as its bus does not carry electricity")
    return [f"The buses {listed(kept)} are merged, with no limits or losses between them."] if len(kept) > 1 else []


def _merged_buses(folder: Path, buses: list[str], merge_buses: bool) -> list[str]:
    file = folder / "buses.csv"
    if not merge_buses:
        remedy = "Add --merge-buses to plan them as one, with no limits or losses between them."
        raise refusal(f"the network uses {len(buses)} buses ({listed(buses)}), and a site has one", file, remedy)
    carriers = dict(read_cells(file).get("carrier", pd.Series()).items())
    if len({carriers.get(bus, "") for bus in buses}) == 1:
        return buses
    return [bus for bus in buses if carriers.get(bus, "").lower() in _ELECTRIC]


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


def _write(site: Path, tables: dict[str, pd.DataFrame], toml: str) -> None:
    try:
        site.mkdir(parents=True, exist_ok=True)
        with replacing_files(site) as staging:
            (staging / SETTINGS_FILE).write_text(toml, encoding="utf-8")
            for name, table in tables.items():
                table.to_csv(staging / f"{name}.csv", index=False, float_format="%.12g")
            read_site(staging)  # What a site cannot hold is refused now, and not at the first plan.
    except OSError as error:
        raise PlanningError(f"Cannot write the site to {site}: {error.strerror or error}.") from error
