"""Builds a result's DataFrames on the QUBOs: what each looks like, and what the samplers made of theirs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridanneal.planning.candidates import Candidate
from gridanneal.planning.model_qubos import ModelQubo
from gridanneal.planning.prepare import PreparedDay

_OUTLINE_TYPES = {"model": "str", "solver": "string", "whole_day": "bool"}
_OUTLINE_TYPES |= dict.fromkeys(("variables", "couplers", "cell_variables"), "int64")
_OUTLINE_TYPES |= dict.fromkeys(("terms", "term_sizes", "heat_map"), "object")
_SAMPLING_TYPES = {"model": "str", "solver": "str", "selected": "bool"}
_SAMPLING_TYPES |= dict.fromkeys(("qubo", "variables", "couplers", "reads"), "int64")
_SAMPLING_TYPES |= dict.fromkeys(("seconds", "objective"), "float64")


def qubos_table(prepared: PreparedDay, qubos: Sequence[ModelQubo]) -> pd.DataFrame:
    rows = [
        {
            **vars(outline),
            "model": qubo.model,
            "solver": qubo.solver,
            "terms": np.array(list(outline.term_sizes), object),
            "term_sizes": np.array(list(outline.term_sizes.values()), np.int64),
            "heat_map": outline.heat_map.ravel(),
        }
        for qubo in qubos
        if (outline := qubo.outline)
    ]
    return _table(prepared, rows, _OUTLINE_TYPES)


def sampling_table(prepared: PreparedDay, candidates: Sequence[Candidate], selected: Candidate) -> pd.DataFrame:
    rows = [
        vars(sampled) | {"model": each.model, "solver": each.solver, "selected": each is selected, "qubo": number}
        for each in candidates
        for number, sampled in enumerate(each.sampled, start=1)
    ]
    return _table(prepared, rows, _SAMPLING_TYPES)


def _table(prepared: PreparedDay, rows: list[dict[str, object]], types: dict[str, str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    table.insert(0, "day", prepared.day)
    return table
