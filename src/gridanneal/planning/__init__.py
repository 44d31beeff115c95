"""Runs stages 1 to 8 for one day. The daily flow, the `solve` command and the Python API share these steps.

`prepare` builds the problem, `model_qubos` each model's QUBO, `candidates` solves the problem with each model and
solver, and `publish` selects a plan.
"""

from gridanneal.planning.candidates import (
    Candidate,
    candidate_names,
    needed_solvers,
    run_candidate,
    solve_options,
)
from gridanneal.planning.case import prepare_case, refuse_for_case
from gridanneal.planning.loading import load_for_days, load_for_site, load_solvers
from gridanneal.planning.local import solve_day
from gridanneal.planning.model_qubos import ModelQubo, build_model_qubo
from gridanneal.planning.prepare import PreparedDay, open_site, prepare_day, prepare_in_chain, tomorrow
from gridanneal.planning.publish import assemble_result, publish_in_chain
from gridanneal.planning.state import FROM_UNITS, StartingState, previous_state
