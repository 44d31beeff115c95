"""The repeated runs of one trial."""

import logging

from gridanneal.research.study.design import Design, Trial
from gridanneal.research.study.runs import Run
from gridanneal.research.study.sets import example_set

log = logging.getLogger(__name__)


def run_trial(design: Design, trial: Trial) -> list[Run]:
    """Never raises. A fault ends the trial: too large or no token stays so with another seed."""
    from gridanneal.research.study import methods
    from gridanneal.solvers.samplers.backend import SamplerError  # the samplers are slow to import

    problem, runs = example_set(trial.set, design.seed), []
    log.info("Running %s", trial.label)
    run_once = methods.sample_whole_day if trial.method == "whole-day" else methods.solve
    for index in range(design.runs):
        try:
            runs.append(run_once(design, trial, problem, index))
        except Exception as error:
            log.debug("%s failed", trial.label, exc_info=True)
            reason = str(error) if isinstance(error, SamplerError) else f"failed: {type(error).__name__}: {error}"
            return [*runs, Run(trial, index, " ".join(reason.split()))]
    return runs
