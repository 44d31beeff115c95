"""Runs a peer in a process of its own, since HiGHS can overrun its time limit by minutes."""

import logging
import os
import time
from contextlib import suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection

from traces import HIGHS, PYPSA, Trace

from gridanneal.model import Problem
from gridanneal.solvers import SolveOptions

SETUP_LIMIT_S = 120.0
"""For imports and PyPSA's model building, before a peer's clock starts."""
SPARE_S = 30.0
"""HiGHS's own limit lies this much later than ours. It only ends a process whose parent is gone."""


def race_peer(peer: str, problem: Problem, limit_s: float, good_enough: float) -> Trace:
    context = get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_RUNNERS[peer], args=(problem, limit_s + SPARE_S, sender), daemon=True)
    process.start()
    sender.close()
    try:
        trace = _follow(receiver, limit_s, good_enough)
        if trace.ended == "finished":
            process.join(5)
            if process.exitcode:
                trace.ended = f"failed with exit code {process.exitcode}"
        return trace
    finally:
        process.kill()
        process.join()
        receiver.close()


def _follow(receiver: Connection, limit_s: float, good_enough: float) -> Trace:
    """A peer sends its building time as its clock starts, then each better plan, and hangs up when it is done."""
    trace = Trace()
    if not receiver.poll(SETUP_LIMIT_S):
        return Trace(ended=f"no model in {SETUP_LIMIT_S:g} s")
    began = time.perf_counter()
    with suppress(EOFError):
        trace.build_s = receiver.recv()
        while (left_s := began + limit_s - time.perf_counter()) > 0 and receiver.poll(left_s):
            trace.points.append(receiver.recv())
            if trace.points[-1][1] <= good_enough:
                trace.ended = "close enough"
                break
        else:
            trace.ended = "time limit"
    trace.seconds = max([min(time.perf_counter() - began, limit_s), *(seconds for seconds, _ in trace.points)])
    return trace


def _run_highs(problem: Problem, limit_s: float, sender: Connection) -> None:
    from gridanneal.solvers import milp

    sender.send(None)
    milp.solve(problem, "expected", SolveOptions(limit_s, on_improvement=lambda *point: sender.send(point)))
    sender.close()


def _run_pypsa(problem: Problem, limit_s: float, sender: Connection) -> None:
    from pypsa_model import to_highs

    logging.getLogger("pypsa").setLevel(logging.ERROR)  # a lossless flow needs no resistance

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints its banner before linopy hands it over
    building = time.perf_counter()
    highs = to_highs(problem)
    for option, value in {"output_flag": False, "time_limit": limit_s, "mip_rel_gap": SolveOptions.gap}.items():
        highs.setOptionValue(option, value)
    began = time.perf_counter()
    sender.send(began - building)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: sender.send((time.perf_counter() - began, event.data_out.objective_function_value))
    )
    highs.run()
    sender.close()


_RUNNERS = {HIGHS: _run_highs, PYPSA: _run_pypsa}
