"""Every day's files have one schema, so that any reader takes a range of them without options."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import gridanneal
from gridanneal.outputs.parquet import read_table, write_table
from gridanneal.outputs.results import publish_day
from gridanneal.outputs.results.store import TABLES
from gridanneal.schemas.results import SolverDetails
from gridanneal.schemas.study import Runs
from support.congested_days import overloaded_result
from support.pglib_cases import write_case
from support.shared import CHECKOUT
from support.sites import DAY
from support.small_site import broken_solver, replace_solver, series, small_result, units_table
from support.traded_days import traded_result

DAYS = [DAY + timedelta(days) for days in range(4)]


def in_utc(result):
    """A range is of one site, and so of one zone."""
    tables = {name: table for name in TABLES if "time" in (table := getattr(result, name))}
    return replace(result, **{name: t.assign(time=t["time"].dt.tz_convert("UTC")) for name, t in tables.items()})


def sampled_result(day):
    """With fuels, actuals, a sampler and a failed candidate."""
    settings = {"timezone": "UTC", "horizon_h": 2, "reads": 2, "sampler_problems": 1, "decompose": "always"}
    demand = series([50] * 24, start=day)
    site = gridanneal.site_from_frames(settings, units_table([{"fuel": "gas"}, {}]), demand, actuals=demand)
    with pytest.MonkeyPatch.context() as patch:
        replace_solver(patch, "qpu-sim", broken_solver)
        return gridanneal.solve(site, day, models=["expected"], solvers=["anneal", "neal", "qpu-sim"])


@pytest.fixture(scope="module")
def results():
    """The barest day comes first, since readers take their schema from the first file."""
    bare = small_result(day=DAYS[0])
    bare = replace(bare, qubos=bare.qubos[:0], outcomes=bare.outcomes[:0], sampling=pd.DataFrame())
    return [bare, sampled_result(DAYS[1]), in_utc(traded_result(DAYS[2])), in_utc(overloaded_result(DAYS[3]))]


@pytest.fixture(scope="module")
def out(results, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    for result in results:
        publish_day(result, out)
    return out


def by_duckdb(out, name):
    return pytest.importorskip("duckdb").sql(f"FROM '{out}/*/{name}.parquet'").to_arrow_table()


def by_polars(out, name):
    return pytest.importorskip("polars").read_parquet(f"{out}/*/{name}.parquet").to_arrow()


def by_pyarrow(out, name):
    return ds.dataset(sorted(out.glob(f"*/{name}.parquet"))).to_table()


@pytest.mark.parametrize("read", [by_duckdb, by_polars, by_pyarrow])
def test_a_range_opens_without_options(results, out, read):
    for name in TABLES:
        table, days = read(out, name), [getattr(result, name) for result in results]
        assert table["day"].to_pylist() == [day for day, rows in zip(DAYS, days, strict=True) for _ in rows.index]
        values = {
            column: int(count)
            for column, count in pd.concat([day.count() for day in days]).groupby(level=0).sum().items()
        }
        assert {column: len(table) - table[column].null_count for column in values} == values, name
        assert len(table), name


def test_days_and_a_case_have_the_same_types(out, tmp_path):
    gridanneal.solve(write_case(tmp_path), solvers=["milp"], warm_start=True, out=tmp_path)
    for name in TABLES:
        first, *others = (pq.read_schema(folder / f"{name}.parquet") for folder in (tmp_path, *out.glob("*/")))
        assert others == [first] * len(DAYS), name
        assert pa.null() not in first.types


def test_python_gets_back_only_the_columns_that_the_day_had(results, out):
    stored = gridanneal.read_result(out / str(DAYS[1])).metrics
    assert "milp_nodes" not in stored
    assert stored["status"].eq("ok").tolist() == [True, True, False]
    pd.testing.assert_frame_equal(stored, results[1].metrics.astype({"sampler_stopped": "str"}))


def test_an_older_day_that_is_written_again_gains_the_schema(out, tmp_path):
    old = gridanneal.read_result(CHECKOUT / "tests/released/stored/out/2030-01-01")
    folder = publish_day(old, tmp_path)
    pd.testing.assert_frame_equal(gridanneal.read_result(folder).schedule, old.schedule)
    for name in TABLES:
        schemas = [pq.read_schema(each / f"{name}.parquet") for each in (folder, out / str(DAY))]
        then, now = ({field.name: field.type for field in schema if field.name != "time"} for schema in schemas)
        assert then == now, name


def test_a_studys_runs_have_every_solvers_columns_and_keep_unknown_ones(tmp_path):
    runs = gridanneal.benchmark(sets=["XS"], models=["expected"], solvers=["milp"], runs=1).runs
    write_table(runs.assign(own=1.5), Runs, tmp_path / "runs.parquet")
    schema = pq.read_schema(tmp_path / "runs.parquet")
    assert set(schema.names) == {*Runs.to_schema().columns, *SolverDetails.to_schema().columns, "own"}
    assert pa.null() not in schema.types
    pd.testing.assert_frame_equal(read_table(tmp_path / "runs.parquet"), runs.assign(own=1.5))
