"""Seeded files under headers that say nothing: only their numbers can show that columns are parts."""

from string import ascii_lowercase

import numpy as np
import pandas as pd
import pytest

from gridanneal.errors import InputError
from support.forecast_columns import ALTERNATIVES, alternatives, parts
from support.started import DAY, energies, started

SUBJECTS = ("load", "wind")
STEPS = (24, 72, 336)


def planned_mwh(folder, rng, subject, columns):
    """The subject's energy on the first day when nobody answers. None if `init` asks."""
    time = {"time": pd.date_range(DAY, periods=len(columns[0]), freq="h").strftime("%Y-%m-%d %H:%M")}
    named = {"x" + "".join(rng.choice(list(ascii_lowercase), 4)): mw.round(2) for mw in rng.permutation(columns)}
    folder.mkdir()
    site = started(folder, {"load.csv": time | {"load": 1000}} | {f"{subject}.csv": time | named})
    try:
        return energies(site)["demand" if subject == "load" else "renewable"]
    except InputError as error:
        if "has a TO DO" not in str(error):
            raise
        return None


@pytest.mark.parametrize("subject", SUBJECTS)
@pytest.mark.parametrize("kind", ALTERNATIVES)
def test_alternatives_are_never_added_up(tmp_path, subject, kind):
    rng = np.random.default_rng([SUBJECTS.index(subject), ALTERNATIVES.index(kind)])
    for case, steps in enumerate(STEPS * 3):
        assert planned_mwh(tmp_path / str(case), rng, subject, alternatives(rng, subject, steps, kind)) is None, case


@pytest.mark.parametrize("subject", SUBJECTS)
def test_most_parts_are_added_up_unasked(tmp_path, subject):
    rng, unasked = np.random.default_rng(SUBJECTS.index(subject)), []
    for case, steps in enumerate(STEPS * 16):
        columns = parts(rng, subject, steps, rng.integers(2, 9))
        planned = planned_mwh(tmp_path / str(case), rng, subject, columns)
        assert planned in (None, pytest.approx(np.sum(columns, axis=0)[:24].sum(), rel=1e-3)), case
        unasked.append(planned is not None)
    assert np.mean(unasked) > 0.5
