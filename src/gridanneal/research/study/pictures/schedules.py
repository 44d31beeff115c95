"""Figures 2, 5 and 6: each solver's dispatch, stacked by unit."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridanneal.model import Floats, Plan, Problem
from gridanneal.research.study.design import Design, Trial
from gridanneal.research.study.runs import Answer, Run
from gridanneal.research.study.sets import example_set
from gridanneal.research.study.tables import References

_COLUMNS = 4
_MOST_UNITS = 8


def schedules(
    design: Design, name: str, references: References, runs: Sequence[Run], label_of: Mapping[Trial, str]
) -> Figure:
    problem = example_set(name, design.seed)
    panels = {model: _panels(name, model, references, runs, label_of) for model in design.models}
    columns = max(min(_COLUMNS, max(map(len, panels.values()))), 1)
    rows = [max(math.ceil(len(each) / columns), 1) for each in panels.values()]
    figure = Figure(figsize=(max(3.2 * columns, 8), 2.5 * sum(rows) + 1), layout="constrained")
    figure.suptitle(f"Schedules of set {name}: each solver's first run (whole-day: the raw sample of lowest energy)")
    grid = figure.subplots(sum(rows), columns, sharey=True, squeeze=False)
    for (model, own), block in zip(panels.items(), np.split(grid, np.cumsum(rows)[:-1]), strict=True):
        for axes, (title, plan) in zip(block.flat, own, strict=False):
            _draw(axes, problem, plan)
            axes.set_title(title, fontsize="small")
        for axes in block.ravel()[len(own) :]:
            axes.set_axis_off()
        for axes in block[:, 0]:
            axes.set_ylabel(f"{model}\nMW")
    for axes in grid[-1]:
        axes.set_xlabel("step")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _panels(
    name: str, model: str, references: References, runs: Sequence[Run], label_of: Mapping[Trial, str]
) -> list[tuple[str, Plan]]:
    reference, panels = references[name, model], []
    if reference.plan is not None:
        optimal = reference.source == "milp optimum"
        panels.append((f"optimum (milp)\ncost {reference.c_min:,.0f}" if optimal else "best known", reference.plan))
    for run in runs:
        if (run.trial.set, run.trial.model, run.index) == (name, model, 0) and run.answer:
            panels.append((f"{label_of[run.trial]}\n{_verdict(run.answer)}", run.answer.plan))
    return panels


def _verdict(answer: Answer) -> str:
    return f"cost {answer.cost:,.0f}{', breaks a hard rule' if answer.broken_rules else ''}"


def _draw(axes: Axes, problem: Problem, plan: Plan) -> None:
    forecast, step, bottom_mw = problem.forecast, np.arange(problem.steps), np.zeros(problem.steps)
    colours = colormaps["tab10"]([0, 1, 4, 5, 6, 7, 9, 8])
    for (label, mw), colour in zip(_output_mw(problem, plan).items(), colours, strict=False):
        axes.bar(step, mw, 0.7, bottom_mw, label=label, color=colour)
        bottom_mw = bottom_mw + mw
    axes.bar(
        step, plan.assumed_mw[~forecast.is_demand].sum(axis=0), 0.7, bottom_mw, label="renewables", color="#9bd19b"
    )
    edges = np.arange(problem.steps + 1) - 0.5
    for series_mw, label, style in ((plan.assumed_mw, "assumed", "-"), (forecast.expected_mw, "expected", ":")):
        demand_mw = series_mw[forecast.is_demand].sum(axis=0)
        axes.stairs(demand_mw, edges, baseline=None, color="black", linestyle=style, label=f"{label} demand", zorder=3)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.use_sticky_edges = False
    axes.set_ylim(0, 1.15 * float(forecast.level_mw[forecast.is_demand].max(axis=2).sum(axis=0).max()))
    axes.spines[["top", "right"]].set_visible(False)


def _output_mw(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """By unit, or by kind of unit where there are too many to tell apart."""
    names = np.array(problem.fleet.names)
    groups = names if len(names) <= _MOST_UNITS else np.char.rstrip(names, "0123456789")
    return {str(group): plan.mw[groups == group].sum(axis=0) for group in dict.fromkeys(groups)}
