"""The paper's pictures. Figures are plain objects: nothing here touches pyplot or its state."""

from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.figure import Figure

from gridanneal.research.study.design import Design
from gridanneal.research.study.pictures.comparison import cost_by_solver, quality_and_time
from gridanneal.research.study.pictures.heat_map import heat_maps
from gridanneal.research.study.pictures.schedules import schedules
from gridanneal.research.study.runs import Run
from gridanneal.research.study.tables import References
from gridanneal.research.study.text import trial_labels


def draw_pictures(
    design: Design, references: References, runs: Sequence[Run], summary: pd.DataFrame
) -> Iterator[tuple[str, Figure]]:
    """Like the paper, shows XS in detail; a study without it shows its smallest set."""
    name = "XS" if "XS" in design.sets else design.cases()[0][0]
    labelled = summary.assign(label=trial_labels(summary))
    label_of = dict(zip(dict.fromkeys(run.trial for run in runs), labelled["label"], strict=True))
    yield "qubo", heat_maps(design, name)
    yield "schedules", schedules(design, name, references, runs, label_of)
    yield "costs", cost_by_solver(labelled[labelled["set"] == name])
    yield "scaling", quality_and_time(labelled)
