"""Figures 1 and 4: the QUBO matrix."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from gridanneal.model import Floats
from gridanneal.qubo import DayQubo, build_qubo, variable_count
from gridanneal.research.study.design import Design
from gridanneal.research.study.sets import example_set

_MOST_VARIABLES = 2500


def heat_maps(design: Design, name: str) -> Figure:
    bits = design.bits[0]
    if variable_count(example_set(name, design.seed), "relaxed", bits) > _MOST_VARIABLES:
        name = "XS"  # the matrix would have more cells than the picture has pixels
    problem = example_set(name, design.seed)
    variants = [(recipe, cost) for recipe in design.recipes for cost in design.cost_terms_of(recipe)]
    figure = Figure(figsize=(5.8 * len(design.models), 4.9 * len(variants) + 0.3), layout="constrained")
    figure.suptitle(f"The QUBO matrix of set {name}, B = {bits}")
    grid = figure.subplots(len(variants), len(design.models), squeeze=False)
    for axes, ((recipe, cost), model) in zip(grid.flat, product(variants, design.models), strict=True):
        _draw(figure, axes, build_qubo(problem, model, bits, recipe, squared_cost=cost == "squared"))
        axes.set_title(f"{model}: {recipe} recipe, {cost} cost", fontsize="medium")
    return figure


def _draw(figure: Figure, axes: Axes, qubo: DayQubo) -> None:
    matrix = _upper_matrix(qubo)
    exponents = np.log10(np.abs(matrix[matrix != 0]))
    low, high = int(np.floor(exponents.min())), int(np.ceil(exponents.max()))
    norm = SymLogNorm(10.0**low, vmin=-(10.0**high), vmax=10.0**high)
    image = axes.imshow(np.ma.masked_equal(matrix, 0), cmap="coolwarm", norm=norm, interpolation="nearest")
    ticks = 10.0 ** np.arange(high, low, -max((high - low) // 3, 1))
    figure.colorbar(image, ax=axes, ticks=[*-ticks, 0, *ticks[::-1]], shrink=0.85, label="coefficient (white: none)")
    layout = qubo.encoding.layout
    if layout.option.size:
        edge = float(layout.option.min()) - 0.5
        axes.axvline(edge, color="0.3", linewidth=0.6)
        axes.axhline(edge, color="0.3", linewidth=0.6)
        axes.text(0.02, 0.02, "levels of renewables and demand", transform=axes.transAxes, fontsize="small")
    axes.set(xlabel=f"variable (of {qubo.variable_count:,})", ylabel="variable")


def _upper_matrix(qubo: DayQubo) -> Floats:
    linear, (rows, columns, values), _ = qubo.to_bqm().to_numpy_vectors(range(qubo.variable_count))
    matrix = np.diag(linear)
    matrix[np.minimum(rows, columns), np.maximum(rows, columns)] = values
    return matrix
