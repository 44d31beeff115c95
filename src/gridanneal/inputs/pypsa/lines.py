"""Lines and transformers become lines with a reactance, per unit on 1 MVA as in PyPSA's linear power flow."""

from dataclasses import dataclass

import networkx
import numpy as np

from gridanneal.inputs.pypsa.branch_types import BranchTypes
from gridanneal.inputs.pypsa.buses import Buses
from gridanneal.inputs.pypsa.draft import SiteDraft
from gridanneal.inputs.pypsa.folder import Component
from gridanneal.inputs.site.findings import listed, refusal
from gridanneal.model import Floats

_NEARLY_NOTHING_MW = 1e-6
"""In `availability`, 0 would take the line out."""
_WITHOUT_EFFECT = (
    "x",
    "r",
    "g",
    "b",
    "length",
    "num_parallel",
    "carrier",
    "model",
    "tap_side",
    "tap_position",
    "v_nom",
)
"""On a lossless power flow, where they are not read."""


@dataclass(frozen=True)
class _Branch:
    component: Component
    ends: tuple[str, str]
    reactance: float
    """`inf` takes it out of every loop."""
    limit_mw: Floats
    """By snapshot, as is `shift_degrees`."""
    shift_degrees: Floats


def add_lines(draft: SiteDraft, components: list[Component], buses: Buses, types: BranchTypes) -> None:
    branches = [_read_branch(draft, component, buses, types) for component in components]
    meshed = [branch for branch in branches if np.isfinite(branch.reactance)]
    _refuse_shorts(meshed)
    _refuse_phase_shifts(meshed)
    for branch in branches:
        limit_mw, most_mw = branch.limit_mw, branch.limit_mw.max()
        reactance = branch.reactance if 0 < abs(branch.reactance) < np.inf else np.nan
        if np.isnan(reactance):
            draft.note(branch.component, "its reactance is 0 or infinite, so its flow is chosen, like a link's")
        elif not limit_mw.all():
            draft.note(branch.component, "as in PyPSA, a limit of 0 is no outage, and restricts the lines around it")
            limit_mw = np.maximum(limit_mw, min(_NEARLY_NOTHING_MW, most_mw))
        name = draft.add_line(branch.component, limit_mw=most_mw, reactance=reactance)
        draft.add_periods(name, "max_mw", limit_mw, most_mw)


def _read_branch(draft: SiteDraft, component: Component, buses: Buses, types: BranchTypes) -> _Branch:
    ends, size_mw = (component.text("bus0"), component.text("bus1")), draft.size(component, "s_nom")
    if (is_ac := buses.is_ac(ends[0])) != buses.is_ac(ends[1]):
        raise component.refusal("joins an AC bus to one of another carrier, which takes a link")
    part, shift_degrees = "x" if is_ac else "r", np.zeros(len(draft.snapshots.labels))
    with np.errstate(divide="ignore", invalid="ignore"):
        if component.among.kind == "lines":
            reactance = _line_ohm(component, part, types) / np.square(buses.voltage_kv(ends[0]))
        elif component.text("type"):
            reactance = _typed_transformer_pu(component, part, types)
            size_mw = size_mw if component.number("s_nom_extendable", 0) else types.figure(component, "s_nom")
            shift_degrees += types.figure(component, "phase_shift")
            component.skip("tap_ratio", "phase_shift")
        else:
            per_mva = np.divide(component.number(part, 0), component.number("s_nom", 0))
            reactance = per_mva * component.number("tap_ratio", 1)
            shift_degrees = component.values("phase_shift", 0)
    if component.number("phase_shift_min", 0) < component.number("phase_shift_max", 0):
        raise refusal(f"{component.name} has a phase shift to be chosen", component.among.file, "Make it a link.")
    if np.isnan(reactance):
        raise component.refusal("has no reactance, as it comes to 0 over 0")
    if ((share := component.values("s_max_pu", 1)) < 0).any():
        raise component.refusal("has a negative s_max_pu")
    component.skip(*_WITHOUT_EFFECT)
    return _Branch(component, ends, float(reactance), np.where(share > 0, size_mw, 0.0) * share, shift_degrees)


def _line_ohm(line: Component, part: str, types: BranchTypes) -> float:
    if not line.text("type"):
        return line.number(part, 0)
    ohm = types.figure(line, f"{part}_per_length") * line.number("length", 0)
    return float(np.divide(ohm, line.number("num_parallel", 1)))


def _typed_transformer_pu(transformer: Component, part: str, types: BranchTypes) -> float:
    whole, resistive, size_mva, neutral, step = (
        types.figure(transformer, figure) for figure in ("vsc", "vscr", "s_nom", "tap_neutral", "tap_step")
    )
    percent = np.sqrt(whole**2 - resistive**2) if part == "x" else resistive
    tap_ratio = 1 + (transformer.number("tap_position", 0) - neutral) * step / 100
    return float(np.divide(percent / 100 * tap_ratio, size_mva * transformer.number("num_parallel", 1)))


def _refuse_shorts(branches: list[_Branch]) -> None:
    """A branch with no reactance is as good as a link, unless it shares a loop with one that has a reactance."""
    if all(branch.reactance for branch in branches):
        return
    blocks = networkx.biconnected_component_edges(networkx.Graph([branch.ends for branch in branches]))
    block_of = {frozenset(ends): number for number, block in enumerate(blocks) for ends in block}
    meshed = {block_of[frozenset(branch.ends)] for branch in branches if branch.reactance}
    shorts = [branch for branch in branches if not branch.reactance and block_of[frozenset(branch.ends)] in meshed]
    _refuse(shorts, "a reactance of 0 in a loop", "Give it an x (on DC buses, an r), or merge its two buses.")


def _refuse_phase_shifts(branches: list[_Branch]) -> None:
    """Shifts that add up to 0 around every loop, as those of vector groups do, move no power."""
    if not any(branch.shift_degrees.any() for branch in branches):
        return
    graph = networkx.Graph([(*branch.ends, {"branch": branch}) for branch in branches])
    degrees: dict[str, Floats] = {}
    for known, new in networkx.dfs_edges(graph):
        branch = graph[known][new]["branch"]
        shift_degrees = branch.shift_degrees if known == branch.ends[0] else -branch.shift_degrees
        degrees[new] = degrees.setdefault(known, 0 * shift_degrees) + shift_degrees
    if not all(np.allclose(degrees[each.ends[1]] - degrees[each.ends[0]], each.shift_degrees) for each in branches):
        shifting = [branch for branch in branches if branch.shift_degrees.any()]
        _refuse(shifting, "a phase_shift in a loop", "Set it to 0, or add --merge-buses to plan without the grid.")


def _refuse(branches: list[_Branch], what: str, remedy: str) -> None:
    if branches:
        among = branches[0].component.among
        names = [branch.component.name for branch in branches if branch.component.among is among]
        raise refusal(f"{listed(names)}: {what} is not supported", among.file, remedy)
