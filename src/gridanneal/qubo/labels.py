"""Names by which a QUBO and its variables are known outside this package."""

import hashlib

import numpy as np

from gridanneal.qubo.day import DayQubo
from gridanneal.qubo.factored import Squares
from gridanneal.qubo.layout import step_limits


def fingerprint(qubo: DayQubo) -> str:
    """Differs between QUBOs that differ. Single precision keeps the last bits of a machine's arithmetic out of it."""
    problem = qubo.encoding.problem
    names = (problem.fleet.names, problem.forecast.series, *problem.markets.names)
    digest = hashlib.sha256(repr((qubo.variable_count, *names)).encode())
    for name, term in qubo.terms.items():
        matrix = (term.forms if isinstance(term, Squares) else term.upper).sorted_indices()
        target = term.target if isinstance(term, Squares) else np.empty(0)
        digest.update(np.concatenate([matrix.indptr, matrix.indices]).astype("<i8").tobytes())
        digest.update(np.concatenate([[qubo.weights[name]], matrix.data, target]).astype("<f4").tobytes())
    return digest.hexdigest()[:8]


def variable_labels(qubo: DayQubo) -> list[str]:
    """By position. Each starts with the fingerprint, so a labelled sample tells which QUBO it is for."""
    problem, layout, mark = qubo.encoding.problem, qubo.encoding.layout, fingerprint(qubo)
    units, labels = problem.fleet.names, [""] * qubo.variable_count
    for (unit, step, bit), position in np.ndenumerate(layout.output):
        labels[position] = f"{mark}:bit:{units[unit]}:{step}:{bit}"
    for kind, positions in (("on", layout.on), ("start", layout.start)):
        for (unit, step), position in np.ndenumerate(positions):
            labels[position] = f"{mark}:{kind}:{units[unit]}:{step}"
    first_option = np.searchsorted(layout.option_series, layout.option_series)
    for (option, step), position in np.ndenumerate(layout.option):
        series = problem.forecast.series[layout.option_series[option]]
        labels[position] = f"{mark}:level:{series}:{step}:{option - first_option[option]}"
    for (market, step, bit), position in np.ndenumerate(layout.trade):
        labels[position] = f"{mark}:trade:{problem.markets.names[market]}:{step}:{bit}"
    budgets = problem.budgets
    days = np.array(
        [f"{units[unit]}:{steps.argmax()}" for unit, steps in zip(budgets.unit, budgets.steps, strict=True)]
    )
    for (budget, bit), position in np.ndenumerate(layout.spare_energy):
        labels[position] = f"{mark}:spare_energy:{days[budget]}:{bit}"
    tight_days = days[step_limits(problem)[0]]
    for (limit, bit), position in np.ndenumerate(layout.spare_steps):
        labels[position] = f"{mark}:spare_steps:{tight_days[limit]}:{bit}"
    return labels
