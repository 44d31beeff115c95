"""Imports solvers and loads their kernels before the fan-out, so that no clock runs while one holds the interpreter."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module

from gridanneal.config.solvers import spec_of
from gridanneal.inputs.site import Site
from gridanneal.model import Problem
from gridanneal.planning.candidates import needed_solvers
from gridanneal.planning.model_qubos import builds_chip_qubo
from gridanneal.planning.prepare import PreparedDay
from gridanneal.util.kernel_loading import WarmUp, load_kernels

log = logging.getLogger(__name__)


def load_for_days(*days: PreparedDay) -> None:
    """Only what these days need, and all of it at once, so that a first run can compile it side by side."""
    wanted: list[WarmUp] = []
    with _left_to_the_candidates():
        for day in days:
            solvers, problem = needed_solvers(day.settings), day.problem
            wanted += _warm_ups(solvers, problem, with_lines=problem.network is not None)
            if "recourse" in day.settings.models and builds_chip_qubo(problem, solvers):
                from gridanneal.solvers.subproblems import build_a_qubo

                wanted.append(build_a_qubo)
        load_kernels(wanted)


def load_for_site(site: Site) -> None:
    """What all its days need."""
    load_solvers(needed_solvers(site.settings), with_lines=bool(site.network))


def load_solvers(names: Iterable[str], *, with_lines: bool = False) -> None:
    with _left_to_the_candidates():
        load_kernels(_warm_ups(names, None, with_lines=with_lines))


def _warm_ups(names: Iterable[str], problem: Problem | None, *, with_lines: bool) -> list[WarmUp]:
    wanted: list[WarmUp] = []
    for name in names:
        with _left_to_the_candidates():
            package = import_module(f"gridanneal.solvers.{spec_of(name).package}")
            wanted += package.warm_ups(problem, with_lines=with_lines)
    return wanted


@contextmanager
def _left_to_the_candidates() -> Iterator[None]:
    """They meet the same error, and record it."""
    try:
        yield
    except Exception:
        log.debug("A solver did not load", exc_info=True)
