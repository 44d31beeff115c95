"""Runs HiGHS on a dispatch: as a linear programme, or with the few binaries that a dispatch can need."""

import time

import highspy
import numpy as np
from numpy.typing import ArrayLike

from gridanneal.dispatch.limits import DispatchError, DispatchTimeoutError
from gridanneal.dispatch.lp_builder import Program
from gridanneal.model import Ints

_MOST_NODES = 300
_EQUILIBRATION = 2
MOST_BRANCHING_S = 2.0


def run_until(highs: highspy.Highs, deadline: float) -> highspy.HighsSolution:
    """`deadline` is on the clock of `time.perf_counter`."""
    highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.perf_counter(), 0.0))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
        # Going on from the last basis, and unscaled, is quick, but can lose too many digits.
        highs.clearSolver()
        highs.setOptionValue("simplex_scale_strategy", _EQUILIBRATION)
        highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        raise DispatchTimeoutError("the dispatch ran out of time")
    if status != highspy.HighsModelStatus.kOptimal:
        raise DispatchError(f"HiGHS could not dispatch the commitment: {highs.modelStatusToString(status)}")
    return highs.getSolution()


def hold_columns(highs: highspy.Highs, columns: Ints, values: ArrayLike) -> None:
    bounds = np.full(len(columns), values, float)
    highs.changeColsBounds(len(columns), columns.astype(np.int32), bounds, bounds)


def relax_binaries(highs: highspy.Highs, binaries: Ints) -> None:
    highs.changeColsIntegrality(len(binaries), binaries.astype(np.int32), np.zeros(len(binaries), np.uint8))


def run_with_binaries(program: Program, deadline: float) -> highspy.HighsSolution:
    """The best that a short search finds, solved again with its binaries fixed, which clears their tolerance."""
    seconds = max(min(deadline - time.perf_counter(), MOST_BRANCHING_S), 0.0)
    highs = program.to_highs(mip_rel_gap=0.0, mip_max_nodes=_MOST_NODES, time_limit=seconds)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        raise DispatchTimeoutError("the dispatch ran out of time")
    binaries = program.integer_columns
    hold_columns(highs, binaries, np.array(highs.getSolution().col_value)[binaries].round())
    relax_binaries(highs, binaries)
    return run_until(highs, np.inf)
