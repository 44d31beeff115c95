"""The study's entry point, `benchmark`, and the writing of its tables and pictures."""

import json
import logging
import os
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.outputs.parquet import write_table
from gridanneal.outputs.results import prepare_output
from gridanneal.research.study.design import Design
from gridanneal.research.study.reference import find_reference
from gridanneal.research.study.runs import Run
from gridanneal.research.study.tables import References, runs_table, summary_table
from gridanneal.research.study.trials import run_trial
from gridanneal.schemas.study import Runs, Summary
from gridanneal.util.atomic import replacing_files

log = logging.getLogger(__name__)

_FORMAT_VERSION = 1
_PACKAGES = ("gridanneal", "dimod", "dwave-samplers", "dwave-system", "highspy", "numpy")


@dataclass(frozen=True, eq=False)
class Study:
    runs: pd.DataFrame
    summary: pd.DataFrame


def benchmark(out: str | os.PathLike[str] | None = None, **options: Any) -> Study:
    """The paper's study, without Prefect; docs/paper.md lists the options. Files are written only if `out` is given.

    >>> import gridanneal
    >>> study = gridanneal.benchmark(sets=["XS"], models=["expected"], solvers=["milp"], runs=1, time_limit_s=10)
    >>> study.summary["quality"].round(2).tolist()
    [1.0]
    """
    design, folder = Design.from_options(options), None if out is None else Path(out)
    if folder is not None:
        prepare_output(folder)
    references, runs = {}, []
    for name, model in design.cases():
        references[name, model] = find_reference(design, name, model)
        for trial in design.trials(name, model):
            runs += run_trial(design, trial)
    return publish_study(design, references, runs, folder)


def publish_study(design: Design, references: References, runs: Sequence[Run], out: Path | None) -> Study:
    table = runs_table(design, references, runs)
    study = Study(table, summary_table(table, design.nu_crit, design.target))
    if out is None:
        return study
    from gridanneal.research.study.pictures import draw_pictures  # matplotlib is slow to import

    log.info("Drawing the pictures")
    with replacing_files(out) as staging:
        write_table(study.runs, Runs, staging / "runs.parquet")
        write_table(study.summary, Summary, staging / "summary.parquet")
        (staging / "study.json").write_text(json.dumps(_record(design), indent=2))
        for name, figure in draw_pictures(design, references, runs, study.summary):
            figure.savefig(staging / f"{name}.png", dpi=130, bbox_inches="tight")
    return study


def _record(design: Design) -> dict[str, Any]:
    return {
        "format_version": _FORMAT_VERSION,
        "options": design.model_dump(),
        "machine": {"platform": platform.platform(), "cores": os.cpu_count()},
        "packages": {name: version(name) for name in _PACKAGES},
    }
