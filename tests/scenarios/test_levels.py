import numpy as np
import pandera.errors
import pytest
from numpy.testing import assert_allclose

from gridanneal.scenarios import build_scenarios, scenario_table
from gridanneal.schemas.scenarios import ScenarioTable
from support.day_inputs import forecast_rows, make_inputs


def forecast_of(*rows, **settings):
    return build_scenarios(make_inputs(*rows, **settings)).forecast


def test_given_levels_are_kept_and_sorted_even_where_they_coincide():
    forecast = forecast_of(forecast_rows("load", [[0, 0, 0], [30, 10, 20]], probability=[0.2, 0.3, 0.5]))
    assert forecast.level_mw.tolist() == [[[0, 0, 0], [10, 20, 30]]]
    assert_allclose(forecast.probability, [[[0.2, 0.3, 0.5], [0.3, 0.5, 0.2]]])
    assert forecast.level_count.tolist() == [3]


def test_an_impossible_level_cannot_be_chosen():
    forecast = forecast_of(forecast_rows("load", [[1, 20, 99], [1, 2, 3]], probability=[[0, 1, 0], [0.5, 0, 0.5]]))
    assert forecast.level_mw.tolist() == [[[20, 20], [1, 3]]]
    assert forecast.probability.tolist() == [[[1, 0], [0.5, 0.5]]]


@pytest.mark.parametrize("levels", [1, 2, 7, 20, 49])
def test_reducing_gives_the_set_number_of_levels_and_keeps_the_mean(levels):
    rng = np.random.default_rng(levels)
    mw, probability = rng.gamma(2, 100, (6, 50)), rng.dirichlet(np.ones(50), 6)
    mw[0] = 0
    rows = forecast_rows("load", mw, probability=probability), forecast_rows("wind", [5] * 6)
    forecast = forecast_of(*rows, levels=levels)
    assert (forecast.probability[0] > 0).sum(axis=1).tolist() == [levels] * 6
    assert forecast.level_count.tolist() == [levels, 1]
    assert_allclose(forecast.expected_mw, [(mw * probability).sum(axis=1), [5] * 6], rtol=1e-13)
    assert (np.diff(forecast.level_mw) >= 0).all()


def test_reducing_keeps_two_peaks_and_a_lone_extreme():
    mw = [*np.linspace(95, 105, 20), *np.linspace(495, 505, 20), 2000]
    forecast = forecast_of(forecast_rows("load", [mw], member=[str(n) for n in range(41)]), levels=3)
    assert_allclose(forecast.level_mw[0, 0], [100, 500, 2000])
    assert_allclose(forecast.probability[0, 0] * 41, [20, 20, 1])


@pytest.mark.parametrize(
    ("quantiles", "masses"),
    [
        ([0.1, 0.5, 0.9], [0.3, 0.4, 0.3]),
        ([0.5], [1]),
        ([0.01, 0.25, 0.5, 0.75, 0.99], [0.13, 0.245, 0.25, 0.245, 0.13]),
    ],
)
def test_each_quantile_takes_the_probability_nearest_to_it(quantiles, masses):
    mw = 100 * np.array([quantiles] * 2)
    forecast = forecast_of(forecast_rows("load", mw, quantile=quantiles))
    assert_allclose(forecast.level_mw[0], mw)
    assert_allclose(forecast.probability[0], [masses] * 2)


def test_all_four_forms_mix_and_the_table_holds_the_published_steps():
    inputs = make_inputs(
        forecast_rows("load", [[90, 110]] * 2, probability=[0.25, 0.75]),
        forecast_rows("hydro", [7, 8]),
        forecast_rows("solar", [[10, 20, 40]] * 2, quantile=[0.1, 0.5, 0.9]),
        forecast_rows("wind", [[3, 1]] * 2, member=["a", "b"]),
        published_steps=1,
    )
    table = scenario_table(inputs, build_scenarios(inputs).forecast)
    means = (table["mw"] * table["probability"]).groupby([table["kind"], table["series"]]).sum()
    assert means["demand"].to_dict() == {"load": 105}
    assert means["renewable"].to_dict() == pytest.approx({"hydro": 7, "solar": 23, "wind": 2})
    assert (len(table), set(table["time"]), set(table["day"])) == (8, {inputs.times[0]}, {inputs.day})
    for broken in (table.iloc[1:], table.assign(mw=np.inf), table.assign(time=table["time"].dt.tz_localize(None))):
        with pytest.raises(pandera.errors.SchemaError):
            ScenarioTable.validate(broken)
