"""Puts the parts of a UnitCommitment.jl case together into a `Problem`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridanneal.inputs.pglib.document import refuse, reworded
from gridanneal.inputs.ucjl.document import Document
from gridanneal.inputs.ucjl.injections import read_injections
from gridanneal.inputs.ucjl.network import check_lines, read_network
from gridanneal.inputs.ucjl.reserve import read_reserve
from gridanneal.inputs.ucjl.storage import read_storage
from gridanneal.inputs.ucjl.units import check_units, read_fleet
from gridanneal.model import Outcomes, Problem
from gridanneal.model.conflicts import find_conflicts
from gridanneal.model.switching_limits import switching_warnings

_CASE_FIELDS = {
    "min_mw": "minimum output",
    "stop_limit_mw": "Shutdown limit (MW)",
    "ramp_down_mw_per_h": "Ramp down limit (MW)",
    "min_up_h": "Minimum uptime (h)",
    "initial_mw": "Initial power (MW)",
    "availability": "Commitment status",
}
"""Conflicts and warnings are worded for a site's columns."""


def case_problem(content: dict[str, Any], path: Path) -> tuple[Problem, tuple[str, ...]]:
    """With its warnings. Load may be shed, and nothing may be left over. Raises InputError with every problem."""
    document = Document(content, path)
    check_units(document)
    check_lines(document)
    reserve_mw, reserve_price, without_reserve = read_reserve(document)
    injections, storage = read_injections(document), read_storage(document)
    refuse(document.faults, path)

    units = document.units | injections.blocks
    fleet, forecast = read_fleet(document, units), injections.forecast()
    fleet = replace(fleet, holds_reserve=~np.isin(fleet.names, without_reserve))
    conflicts = find_conflicts(fleet, reserve_mw * (reserve_price is None))
    refuse([reworded(finding.message, _CASE_FIELDS) for finding in conflicts], path)
    load = forecast.net_load(forecast.expected_mw)
    price = document.parameters.balance_penalty * document.steps_per_h
    problem = Problem(
        fleet=fleet,
        forecast=forecast,
        outcomes=Outcomes(load.demand_mw[None], load.curtailable_mw[None], np.ones((1, document.steps))),
        step_h=1 / document.steps_per_h,
        published_steps=document.steps,
        reserve_mw=reserve_mw,
        reserve_price=reserve_price,
        shortfall_price=price,
        surplus_price=price,
        hard_surplus=True,
        storage=storage,
        markets=injections.markets(),
        network=read_network(document, units, injections),
    )
    return problem, (*document.warnings, *(reworded(text, _CASE_FIELDS) for text in switching_warnings(fleet)))
