"""Lists what a network sets and the import never reads, so that nothing is dropped in silence."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from gridanneal.inputs.pypsa.folder import Carriers, Components, Reading, read_cells
from gridanneal.inputs.site.findings import listed
from gridanneal.util.text import name_some

_DEFAULTS: dict[str, float | str] = {
    r"v_ang_min|e_sum_min": -np.inf,
    r"cyclic_delay\d*|efficiency\d+|terrain_factor": 1,
    r"\w+_cost(?<!overnight_cost)(_quadratic|_storage)?|\w+_(min|mod|extendable|per_period|initial)": 0,
    r"[xy]|q_set|build_year|inflow|standing_loss|co2_emissions|max_relative_growth|\w*cyclic\w*": 0,
    r"min_(up|down)_time|down_time_before|committable|maintainable|maintenance_duration|delay\d*": 0,
    r"efficiency|weight|sign|up_time_before|maintenance_(pu|events)|v_nom|v_mag_pu_set": 1,
    r"\w+_max|lifetime|max_growth": np.inf,
    r"control": "pq",
}
"""Of the attributes that can go unread, by first match. Any other counts wherever it has a value."""
_RESULTS = re.compile(
    r"[pqe]|mu_\w+|\w+_opt|status|start_up|shut_down|maintenance(_start)?|p_dispatch|p_store|state_of_charge|spill"
    r"|v_mag_pu|v_ang|marginal_price|generator|sub_network|[pq]\d+|[xrgb]_pu(_eff)?"
)
_NO_VALUE = ("", "nan", "none", "slack")
"""An optimisation sets one generator's `control`, and its bus's, to Slack."""
_LEFT_OUT = ("lines", "links", "transformers", "processes", "shunt_impedances", "global_constraints")
_TYPES = ("line_types", "transformer_types")
_LABELS = ("buses", "carriers")
_NO_COMPONENTS = ("network", "snapshots", "investment_periods", "sub_networks")


def ignored_notes(
    folder: Path, kinds: list[Components], carriers: Carriers, left_out: Collection[tuple[str, str]]
) -> list[str]:
    """At most one line for each kind of component. Those that are `left_out` whole are already told of."""
    notes, taken = [], {kind.kind for kind in kinds}
    with_grid = "lines" in taken
    for kind in kinds:
        kept = kind.cells.drop([name for of_kind, name in left_out if of_kind == kind.kind])
        notes += _attribute_note(folder, kind.kind, kept, kind.read)
    for label in _LABELS:
        # The carrier picks the buses, and the voltage scales the reactances.
        cells = read_cells(folder / f"{label}.csv").drop(columns=["carrier", *["v_nom"] * with_grid], errors="ignore")
        notes += _attribute_note(folder, label, cells, carriers.read)
    names = {kind: read_cells(folder / f"{kind}.csv").index for kind in _LEFT_OUT if kind not in taken}
    notes += [f"{kind} ({listed(found)}): left out." for kind, found in names.items() if len(found)]
    notes += [f"{file.name}: piecewise values are left out." for file in sorted(folder.glob("*-pw.csv"))]
    known = {*taken, *_LABELS, *_LEFT_OUT, *_NO_COMPONENTS, *(_TYPES if with_grid else ())}
    others = sorted(file.name for file in folder.glob("[!.]*.csv") if file.stem.partition("-")[0] not in known)
    return notes + ([f"{listed(others)}: left out."] if others else [])


def _attribute_note(folder: Path, kind: str, cells: pd.DataFrame, read: set[Reading]) -> list[str]:
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for attribute, name in _set_and_unread(folder, kind, cells, read):
        found[attribute][name] = None
    by_names: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for attribute, names in found.items():
        by_names[tuple(names)].append(attribute)
    parts = [f"{', '.join(attributes)} ({name_some(names)})" for names, attributes in by_names.items()]
    return [f"Ignored in {kind}: {'; '.join(parts)}."] if parts else []


def _set_and_unread(folder: Path, kind: str, cells: pd.DataFrame, read: set[Reading]) -> Iterator[tuple[str, str]]:
    for attribute in map(str, cells.columns):
        if not _RESULTS.fullmatch(attribute):
            unread = cells[attribute].loc[[(attribute, name, "static") not in read for name in cells.index]]
            yield from ((attribute, name) for name in unread.index[differs(attribute, unread)])
    for file in sorted(folder.glob(f"{kind}-*.csv")):
        attribute = file.stem.removeprefix(f"{kind}-")
        if not (_RESULTS.fullmatch(attribute) or attribute.endswith("-pw")):
            unread_names = [name for name in cells.index if (attribute, name, "series") not in read]
            series = read_cells(file) if unread_names else pd.DataFrame()
            yield from ((attribute, n) for n in unread_names if n in series and differs(attribute, series[n]).any())


def differs(attribute: str, cells: pd.Series) -> np.ndarray:
    """Which cells hold something other than the attribute's default."""
    default = next((value for pattern, value in _DEFAULTS.items() if re.fullmatch(pattern, attribute)), None)
    texts = cells.astype(str).str.strip().str.lower().replace({"true": "1", "false": "0"})
    values = texts if isinstance(default, str) else pd.to_numeric(texts, errors="coerce")
    return np.asarray(~texts.isin(_NO_VALUE) & (values != default), dtype=bool)
