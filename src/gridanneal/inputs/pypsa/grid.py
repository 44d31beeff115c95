"""Joins a site's buses by the network's lines, transformers and links."""

from pathlib import Path

from gridanneal.inputs.pypsa.branch_types import BranchTypes
from gridanneal.inputs.pypsa.buses import Buses
from gridanneal.inputs.pypsa.draft import SiteDraft
from gridanneal.inputs.pypsa.folder import Component
from gridanneal.inputs.pypsa.lines import add_lines
from gridanneal.inputs.pypsa.links import add_link
from gridanneal.inputs.site.findings import listed

BRANCH_KINDS = ("lines", "transformers", "links")


def add_grid(draft: SiteDraft, folder: Path, buses: Buses, branches: list[Component]) -> list[str]:
    """Returns its notes."""
    passive = []
    for branch in branches:
        buses.require_known(branch)
        ends = {branch.text(port) for port in branch.among.ports}
        if not all(map(buses.is_taken, ends)):
            draft.leave_out(branch, "as one of its buses does not carry electricity")
        elif len(ends) == 1:
            draft.leave_out(branch, "as it ends where it begins")
        elif branch.among.kind == "links":
            add_link(draft, branch)
        else:
            passive.append(branch)
    add_lines(draft, passive, buses, BranchTypes(folder))
    # A site knows its buses from its lines.
    joined = draft.buses or buses.kept[:1]
    alone = sorted(set(buses.kept) - set(joined))
    for bus in alone:
        draft.add_closed_line(joined[0], bus)
    return (
        [f"Nothing joins {listed(alone)} to the other buses, so each gets a line with a limit of 0."] if alone else []
    )
