"""The schemas of a planned day's Parquet files; docs/results.md gives each column's meaning."""

from datetime import date

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.typing import Series

from gridanneal.model.tolerance import ROUNDING_MW


def undated(table: type[pa.DataFrameModel]) -> pa.DataFrameSchema:
    """The table's schema for a pglib-uc case: `day` and `time` are there, and null in every row."""
    schema = table.to_schema()
    null = pa.Check(pd.isna, ignore_na=False, error="a case has no day or time")
    columns = [name for name in ("day", "time") if name in schema.columns]
    return schema.update_columns({name: {"dtype": None, "nullable": True, "checks": [null]} for name in columns})


class _Table(pa.DataFrameModel):
    day: Series

    class Config:
        strict = True

    @pa.check("day", error="days are dates")
    @classmethod
    def dated(cls, days: pd.Series) -> bool:
        # The type `pa.Date` looks at each row in Python, which takes seconds for a large network.
        return all(type(day) is date for day in days.unique())

    @pa.dataframe_check(error="numbers are finite")
    @classmethod
    def finite(cls, table: pd.DataFrame) -> bool:
        return not np.isinf(table.select_dtypes("float64")).any(axis=None)

    @pa.dataframe_check(error="times carry their zone")
    @classmethod
    def zoned(cls, table: pd.DataFrame) -> bool:
        return "time" not in table or isinstance(table["time"].dtype, pd.DatetimeTZDtype)


class _ByCandidate(_Table):
    model: Series[str]
    solver: Series[str]
    selected: Series[bool]


class _ByStep(_ByCandidate):
    step: Series[int] = pa.Field(ge=0)
    # Its type holds the site's zone, so `zoned` checks it.
    time: Series


class Schedule(_ByStep):
    unit: Series[str]
    on: Series[bool]
    start: Series[bool]
    mw: Series[float] = pa.Field(ge=-ROUNDING_MW)
    # The rest are optional, so that results stored without them still open.
    reserve_mw: Series[float] | None = pa.Field(ge=0)
    fuel: Series[str] | None = pa.Field(nullable=True)
    fast_start: Series[bool] | None
    standby_mw: Series[float] | None = pa.Field(ge=0)

    class Config:
        unique = ["model", "solver", "step", "unit"]  # noqa: RUF012


class Balance(_ByStep):
    demand_mw: Series[float]
    renewable_mw: Series[float]
    curtailed_mw: Series[float] = pa.Field(ge=-ROUNDING_MW)
    thermal_mw: Series[float]
    shortfall_mw: Series[float] = pa.Field(ge=-ROUNDING_MW)
    surplus_mw: Series[float] = pa.Field(ge=-ROUNDING_MW)
    price: Series[float]
    reserve_required_mw: Series[float] | None = pa.Field(ge=0)
    reserve_held_mw: Series[float] | None = pa.Field(ge=0)
    storage_mw: Series[float] | None
    fast_start_mw: Series[float] | None = pa.Field(ge=0)
    reserve_shortfall_mw: Series[float] | None = pa.Field(ge=0)
    traded_mw: Series[float] | None

    class Config:
        unique = ["model", "solver", "step"]  # noqa: RUF012


class Choices(_ByStep):
    series: Series[str]
    mw: Series[float]

    class Config:
        unique = ["model", "solver", "step", "series"]  # noqa: RUF012


class Storage(_ByStep):
    unit: Series[str]
    charge_mw: Series[float] = pa.Field(ge=0)
    discharge_mw: Series[float] = pa.Field(ge=0)
    energy_mwh: Series[float] = pa.Field(ge=0)
    shortfall_mwh: Series[float] | None = pa.Field(ge=0)
    spill_mw: Series[float] | None = pa.Field(ge=0)
    reserve_mw: Series[float] | None = pa.Field(ge=0)

    class Config:
        unique = ["model", "solver", "step", "unit"]  # noqa: RUF012


class Trades(_ByStep):
    market: Series[str]
    mw: Series[float]
    price: Series[float]
    firm: Series[bool]

    class Config:
        unique = ["model", "solver", "step", "market"]  # noqa: RUF012


class Flows(_ByStep):
    line: Series[str]
    mw: Series[float]
    overload_mw: Series[float] = pa.Field(ge=0)
    shadow_price: Series[float] = pa.Field(nullable=True)
    from_bus: Series[str]
    to_bus: Series[str]
    limit_mw: Series[float] = pa.Field(ge=0, nullable=True)
    binds: Series[bool]
    lost_line: Series[str] = pa.Field(nullable=True)

    class Config:
        unique = ["model", "solver", "step", "line"]  # noqa: RUF012


class Buses(_ByStep):
    bus: Series[str]
    price: Series[float] = pa.Field(nullable=True)
    shortfall_mw: Series[float] = pa.Field(ge=0)
    surplus_mw: Series[float] = pa.Field(ge=0)
    curtailed_mw: Series[float] = pa.Field(ge=0)
    load_mw: Series[float]
    supply_mw: Series[float]

    class Config:
        unique = ["model", "solver", "step", "bus"]  # noqa: RUF012


class Actuals(_Table):
    step: Series[int] = pa.Field(ge=0)
    time: Series
    series: Series[str]
    mw: Series[float]

    class Config:
        unique = ["step", "series"]  # noqa: RUF012


class Metrics(_ByCandidate):
    """Not strict: each solver adds some of `SolverDetails`."""

    status: Series[str]
    simulated: Series[bool]
    cost: Series[float] = pa.Field(nullable=True)
    objective: Series[float] = pa.Field(nullable=True)
    lower_bound: Series[float] = pa.Field(nullable=True)
    gap: Series[float] = pa.Field(nullable=True, ge=0)
    expected_cost: Series[float] = pa.Field(nullable=True)
    realised_cost: Series[float] = pa.Field(nullable=True)
    violations: Series[pd.Int64Dtype] = pa.Field(nullable=True, ge=0)
    seconds: Series[float] = pa.Field(ge=0)
    qubo_variables: Series[pd.Int64Dtype] = pa.Field(nullable=True, ge=0)
    qubo_energy: Series[float] | None = pa.Field(nullable=True)
    day_objective: Series[float] = pa.Field(nullable=True)
    shortfall_mwh: Series[float] = pa.Field(nullable=True)
    surplus_mwh: Series[float] = pa.Field(nullable=True)
    realised_shortfall_mwh: Series[float] = pa.Field(nullable=True)
    implied_storage_mw: Series[float] = pa.Field(nullable=True)
    implied_storage_mwh: Series[float] = pa.Field(nullable=True)
    uncovered_mwh: Series[float] | None = pa.Field(nullable=True, ge=0)
    reserve_shortfall_mwh: Series[float] | None = pa.Field(nullable=True, ge=0)
    storage_shortfall_mwh: Series[float] | None = pa.Field(nullable=True, ge=0)
    unmet_firm_mwh: Series[float] | None = pa.Field(nullable=True, ge=0)
    overload_mwh: Series[float] | None = pa.Field(nullable=True, ge=0)
    co2_t: Series[float] | None = pa.Field(nullable=True)
    cvar_cost: Series[float] | None = pa.Field(nullable=True)
    loss_of_load_probability: Series[float] | None = pa.Field(nullable=True, ge=0, le=1)
    peak_loss_of_load_probability: Series[float] | None = pa.Field(nullable=True, ge=0, le=1)
    loss_of_load_h: Series[float] | None = pa.Field(nullable=True, ge=0)
    expected_unserved_mwh: Series[float] | None = pa.Field(nullable=True, ge=0)

    class Config:
        strict = False
        unique = ["model", "solver"]  # noqa: RUF012

    @pa.dataframe_check(error="exactly one plan is selected, and the checker passed it")
    @classmethod
    def one_valid_selection(cls, table: pd.DataFrame) -> bool:
        selected = table[table["selected"]]
        return selected["status"].tolist() == ["ok"] and selected["violations"].tolist() == [0]


class SolverDetails(pa.DataFrameModel):
    """What solvers add to the metrics, and to a study's runs. A file has them all, whichever solvers ran."""

    reads: Series[pd.Int64Dtype]
    objective_before_finish: Series[pd.Float64Dtype]
    bound_before_finish: Series[pd.Float64Dtype]
    finish_seconds: Series[pd.Float64Dtype]
    milp_nodes: Series[pd.Int64Dtype]
    milp_stopped: Series[pd.StringDtype]
    milp_rounds: Series[pd.Int64Dtype]
    milp_plan_from: Series[pd.StringDtype]
    warm_start_seconds: Series[pd.Float64Dtype]
    warm_start_objective: Series[pd.Float64Dtype]
    warm_start_bound: Series[pd.Float64Dtype]
    decomposed: Series[pd.BooleanDtype]
    sampler_problems: Series[pd.Int64Dtype]
    sampler_variables: Series[pd.Int64Dtype]
    sampler_stopped: Series[pd.StringDtype]
    valid_sample_share: Series[pd.Float64Dtype]
    valid_after_descent_share: Series[pd.Float64Dtype]
    objective_before_sampler: Series[pd.Float64Dtype]
    objective_after_sampler: Series[pd.Float64Dtype]
    lines_mended_by: Series[pd.StringDtype]
    qubits: Series[pd.Int64Dtype]
    longest_chain: Series[pd.Int64Dtype]
    chain_break_fraction: Series[pd.Float64Dtype]
    embedding_seconds: Series[pd.Float64Dtype]
    qpu_access_seconds: Series[pd.Float64Dtype]
    qpu_name: Series[pd.StringDtype]
    qpu_jobs: Series[pd.Int64Dtype]
    qpu_charged_seconds: Series[pd.Float64Dtype]
    qaoa_layers: Series[pd.Int64Dtype]
    qaoa_circuits: Series[pd.Int64Dtype]
    shortfall_closed_by: Series[pd.StringDtype]
    disproved_bound: Series[pd.Float64Dtype]
    sample_energy: Series[pd.Float64Dtype]
    dispatched: Series[pd.BooleanDtype]


class Qubos(_Table):
    """Each model's QUBO, which has no solver, and the first that each sampler answered."""

    model: Series[str]
    solver: Series[str] = pa.Field(nullable=True)
    whole_day: Series[bool]
    variables: Series[int] = pa.Field(ge=0)
    couplers: Series[int] = pa.Field(ge=0)
    cell_variables: Series[int] = pa.Field(ge=1)
    terms: Series[object] = pa.Field(metadata={"list_of": "string"})
    term_sizes: Series[object] = pa.Field(metadata={"list_of": "int64"})
    heat_map: Series[object] = pa.Field(metadata={"list_of": "float64"})

    @pa.dataframe_check(error="each term has a size, and the heat map covers the variables")
    @classmethod
    def lists_fit(cls, table: pd.DataFrame) -> bool:
        cells = -(-table["variables"] // table["cell_variables"])
        terms, sizes, heat = (table[column].map(len) for column in ("terms", "term_sizes", "heat_map"))
        return bool(((terms == sizes) & (heat == cells**2)).all())


class Sampling(_ByCandidate):
    """Each QUBO that a sampler answered."""

    qubo: Series[int] = pa.Field(ge=1)
    variables: Series[int] = pa.Field(ge=0)
    couplers: Series[int] = pa.Field(ge=0)
    reads: Series[int] = pa.Field(ge=0)
    seconds: Series[float] = pa.Field(ge=0)
    objective: Series[float] = pa.Field(nullable=True)

    class Config:
        unique = ["model", "solver", "qubo"]  # noqa: RUF012


class State(_ByCandidate):
    """The state in which the selected plan leaves each unit and storage unit, in the input tables' columns."""

    unit: Series[str] = pa.Field(unique=True)
    initial_h: Series[float] = pa.Field(ne=0, nullable=True)
    initial_mw: Series[float] = pa.Field(ge=0, nullable=True)
    initial_mwh: Series[float] | None = pa.Field(ge=0, nullable=True)
