"""A day's QUBOs, and the samplers' progress through theirs, as the data that the page and the artifacts draw."""

import math
from typing import Any

import numpy as np

from gridanneal.config.solvers import spec_of
from gridanneal.outputs.report.formatting import rounded, table
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import Row, solver_name
from gridanneal.util.text import counted, number

SHADES = ("#d6e6f4", "#b5d4ea", "#8cbfdf", "#63a5d2", "#3f8bc3", "#236fb0", "#0f5499", "#083a77", "#04204a")
_LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#aa4499", "#e69f00", "#56b4e9")


def qubos_view(result: Result) -> dict[str, Any] | None:
    """None for a day that was stored without them."""
    rows = result.qubos.to_dict("records")
    if not rows and result.sampling.empty:
        return None
    columns = {
        "QUBO": [_name(row) for row in rows],
        "Variables": [number(row["variables"]) for row in rows],
        "Couplers": [number(row["couplers"]) for row in rows],
        "Terms (coefficients or squared forms)": [_terms(row) for row in rows],
    }
    return {
        "table": table(columns),
        "shades": SHADES,
        "maps": [_heat_map(row) for row in rows if row["variables"]],
        "progress": _progress(result),
    }


def _solver(name: str) -> str:
    return solver_name({"solver": name, "simulated": spec_of(name).simulated})


def _name(row: Row) -> str:
    if isinstance(row["solver"], str):
        return f"{row['model']}, first for {_solver(row['solver'])}"
    return f"{row['model']}, {'whole day' if row['whole_day'] else 'chip-sized from a cold start'}"


def _terms(row: Row) -> str:
    return ", ".join(f"{term} ({size:,})" for term, size in zip(row["terms"], row["term_sizes"], strict=True))


def _heat_map(row: Row) -> dict[str, Any]:
    """A row of the map is a string with a character a cell: 0 is empty, and 1 to 9 rise on a log scale."""
    cells = np.reshape(row["heat_map"], (math.isqrt(len(row["heat_map"])), -1))
    filled, digits = cells > 0, np.full(cells.shape, ord("0"), np.uint8)
    exponent = np.log10(cells[filled])
    decades = float(np.ptp(exponent)) if exponent.size else 0.0
    below_largest = (exponent.max(initial=-np.inf) - exponent) / (decades or 1.0)
    digits[filled] += np.ceil(len(SHADES) * (1 - below_largest)).clip(min=1).astype(np.uint8)
    width = row["cell_variables"]
    return {
        "name": _name(row),
        "note": f"{counted(width, 'variable')} a cell; shades span {decades:.1f} decades",
        "rows": [line.tobytes().decode() for line in digits],
    }


def _progress(result: Result) -> list[dict[str, Any]]:
    """For each model, each sampler's objective at its start and after each QUBO, and the best of the other solvers."""
    sampling, panels = result.sampling, []
    if sampling.empty:
        return []
    solvers = sampling["solver"].unique().tolist()
    for model, rows in sampling.groupby("model", sort=False):
        metrics = result.metrics[result.metrics["model"] == model].set_index("solver")
        start = metrics.reindex(columns=["objective_before_sampler"]).iloc[:, 0].astype("float64")
        points, lines = range(rows["qubo"].max() + 1), []
        for solver, own in rows.groupby("solver", sort=False):
            objective = own.set_index("qubo")["objective"].reindex(points)
            objective[0] = start[str(solver)]
            colour = _LINE_COLOURS[solvers.index(solver) % len(_LINE_COLOURS)]
            lines.append({"name": _solver(str(solver)), "colour": colour, "values": rounded(objective, digits=9)})
        others = metrics["objective"].drop(rows["solver"]).dropna()
        if len(others):
            values = rounded([others.min()] * len(points), digits=9)
            lines.append({"name": _solver(str(others.idxmin())), "colour": "#000", "dash": "3 3", "values": values})
        if any(value is not None for line in lines for value in line["values"]):
            axis = {"title": "QUBOs answered", "labels": [*map(str, points)]}
            panels.append({"model": model, "axis": axis, "lines": lines})
    return panels
