"""Links become lines whose flow is chosen. Those have no losses and no cost."""

import re

import numpy as np

from gridanneal.inputs.pypsa.draft import SiteDraft
from gridanneal.inputs.pypsa.folder import Component
from gridanneal.inputs.site.findings import refusal

_LEAST_EFFICIENCY = 0.9
"""Of a cable. A link that loses more is a plant or a process, and without its losses would be another."""
_REMEDY = "Make it a generator or a load, give its other bus a carrier that is not electric, or add --merge-buses."


def add_link(draft: SiteDraft, link: Component) -> None:
    if not (size_mw := draft.size(link, "p_nom")):
        draft.leave_out(link, "having no capacity")
        return
    _check_is_a_cable(draft, link)
    shares = np.array([link.values("p_max_pu", 1), -link.values("p_min_pu", 0)])
    if shares.min() < 0:
        draft.note(link, "the flow that p_min_pu or p_max_pu forces is not required")
    by_way_mw = np.where(shares > 0, size_mw, 0.0) * np.maximum(shares, 0)
    most_mw, either_mw = by_way_mw.max(axis=1), by_way_mw.max(axis=0)
    if np.array_equal(np.minimum(most_mw[:, None], either_mw), by_way_mw):
        parts = [("", most_mw, either_mw)]
    else:
        draft.note(link, "each way is a line of its own, as their limits vary differently")
        parts = [("", (most_mw[0], 0.0), by_way_mw[0]), (" (reverse)", (0.0, most_mw[1]), by_way_mw[1])]
    for part, (limit_mw, reverse_limit_mw), available_mw in parts:
        name = draft.add_line(link, part, limit_mw=limit_mw, reverse_limit_mw=reverse_limit_mw)
        draft.add_periods(name, "max_mw", available_mw, available_mw.max())
    link.skip("length", "carrier")


def _check_is_a_cable(draft: SiteDraft, link: Component) -> None:
    ports = [port for port in link.among.cells.columns if re.fullmatch(r"bus\d+", port) and link.text(port)]
    if further := [port for port in ports if port not in link.among.ports]:
        raise refusal(f"{link.name} has a {further[0]}, and a line has two ends", link.among.file, _REMEDY)
    efficiency = link.values("efficiency", 1)
    if len(converting := efficiency[(efficiency < _LEAST_EFFICIENCY) | (efficiency > 1)]):
        message = f"{link.name} has an efficiency of {converting[0]:g}, and a line is lossless"
        raise refusal(message, link.among.file, _REMEDY)
    if (efficiency != 1).any():
        draft.note(link, "efficiency is taken as 1, so its losses are left out")
    if link.values("marginal_cost", 0).any():
        draft.note(link, "marginal_cost is left out, so its flow is free")
