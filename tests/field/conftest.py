import pytest

import gridanneal
from support.sites import DAY


@pytest.fixture(params=[60, 15], ids=["hourly", "quarter-hourly"])
def minutes(request):
    return request.param


@pytest.fixture
def plan():
    """Plans a day with both models on `anneal` and `milp`, which must all find a plan at the same cost."""

    def run(site, day=DAY, state=None):
        result = gridanneal.solve(
            site, day, state=state, models=["expected", "relaxed"], solvers=["anneal", "milp"], reads=8, gap=1e-9
        )
        assert result.metrics.status.tolist() == ["ok"] * 4
        assert result.metrics.objective.tolist() == pytest.approx([result.metrics.objective.min()] * 4)
        return result

    return run
