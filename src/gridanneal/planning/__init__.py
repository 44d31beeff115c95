"""The steps of one day: prepare, run each candidate, conclude. The flow, `solve` and the Python API share them."""

from gridanneal.planning.candidates import (
    Candidate,
    candidate_names,
    load_solvers,
    needed_solvers,
    run_candidate,
    solve_options,
)
from gridanneal.planning.case import prepare_case, refuse_for_case
from gridanneal.planning.local import solve_day
from gridanneal.planning.prepare import PreparedDay, open_site, prepare_day, prepare_in_chain, tomorrow
from gridanneal.planning.publish import conclude_day
from gridanneal.planning.state import FROM_UNITS, StartingState, previous_state, publish_in_chain

__all__ = [
    "FROM_UNITS",
    "Candidate",
    "PreparedDay",
    "StartingState",
    "candidate_names",
    "conclude_day",
    "load_solvers",
    "needed_solvers",
    "open_site",
    "prepare_case",
    "prepare_day",
    "prepare_in_chain",
    "previous_state",
    "publish_in_chain",
    "refuse_for_case",
    "run_candidate",
    "solve_day",
    "solve_options",
    "tomorrow",
]
