import pytest

import gridanneal
from support.sites import DAY


@pytest.fixture(params=[60, 15], ids=["hourly", "quarter-hourly"])
def minutes(request):
    return request.param


@pytest.fixture
def plan():
    """Plans a day with `anneal` and `milp`, which must find plans at the same cost for every model."""

    def run(site, day=DAY, state=None, models=("expected", "relaxed")):
        result = gridanneal.solve(site, day, state=state, models=models, solvers=["anneal", "milp"], reads=2, gap=1e-6)
        assert result.metrics.status.tolist() == ["ok"] * 2 * len(models)
        assert result.metrics.objective.to_numpy() == pytest.approx(result.metrics.objective.min())
        return result

    return run
