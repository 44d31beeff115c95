"""An `[[input]]` of gridanneal.toml: where a table's files are, how they are written, and which column is what."""

import codecs
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

TableName = Literal[
    "units",
    "demand",
    "renewables",
    "actuals",
    "reserves",
    "availability",
    "cost_curves",
    "start_costs",
    "storage",
    "state",
    "prices",
    "markets",
    "lines",
    "locations",
]
NETWORK_TABLES = ("lines", "locations")
FORECAST_TABLES = ("demand", "renewables")
SERIES_TABLES = (*FORECAST_TABLES, "actuals", "reserves")
PRICE_TABLES = {"prices": "name", "markets": "market"}
"""Each with the column that says whose price a row gives."""
TIMED_TABLES = (*SERIES_TABLES, *PRICE_TABLES)
_ASSET_TABLES = tuple(table for table in get_args(TableName) if table not in SERIES_TABLES)
UNITS = {unit.lower(): unit for unit in ("MW", "kW", "GW", "MWh", "kWh", "GWh")}
"""The units of power and energy, by their lower-case spelling."""


def _texts(value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    if not values or not all(
        isinstance(one, str | int) and str(one).strip() and "\0" not in str(one) for one in values
    ):
        raise ValueError("must be a name in quotes, or a list of such names")
    return tuple(map(str, values))


def _column_or_list(value: Any) -> str | tuple[str, ...]:
    names = _texts(value)
    return names if isinstance(value, list | tuple) else names[0]


def _shares(value: Any) -> Any:
    """TOML reads an unquoted `0.1 = "P10"` as a table `0` with a key `1`."""
    if not isinstance(value, Mapping):
        raise ValueError('must give each series a table such as { "0.1" = "P10", "0.9" = "P90" }')
    flat: dict[str, Any] = {}
    for key, inner in value.items():
        flat |= {f"{key}.{k}": v for k, v in inner.items()} if isinstance(inner, Mapping) else {str(key): inner}
    return flat


def _within_one(by_share: dict[str, Any]) -> dict[str, Any]:
    for share in by_share:
        if not share.replace(".", "", 1).isdecimal() or float(share) > 1:
            raise ValueError(f'must have shares from 0 to 1 as keys, such as "0.9" for P90, not {share!r}')
    return by_share


def _value_or_by_fuel(value: Any) -> Any:
    values = value.values() if isinstance(value, dict) else [value]
    if not values or not all(isinstance(one, str | int | float) and str(one).strip() for one in values):
        raise ValueError('must be a value such as 2 or "40%", or a table of such values by fuel')
    return value


_Names = Annotated[tuple[str, ...], BeforeValidator(_texts)]
_Columns = Annotated[str | tuple[str, ...], BeforeValidator(_column_or_list)]
"""One column, or a list to be summed."""
_ByShare = Annotated[dict[str, _Columns], BeforeValidator(_shares), AfterValidator(_within_one)]
_Factor = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Default = Annotated[Any, AfterValidator(_value_or_by_fuel)]
_KEYS = ("series", "unit")
_OF_SOME_TABLES = {
    **dict.fromkeys(("measured_in", "defaults"), _ASSET_TABLES),
    **dict.fromkeys(("time", "time_marks", "series"), TIMED_TABLES),
    **dict.fromkeys(("quantiles", "members", "probabilities", "actuals"), FORECAST_TABLES),
    "unit": SERIES_TABLES,
    "issued_at": (*FORECAST_TABLES, *PRICE_TABLES),
}


class InputSpec(BaseModel):
    """Every key of an `[[input]]`; docs/files.md gives their meanings."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    table: TableName
    file: _Names | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    header_row: int | None = Field(default=None, ge=0, strict=True)
    time: _Names | None = None
    time_marks: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    issued_at: str | None = None
    unit: str | None = None
    series: dict[str, _Columns] = Field(default_factory=dict)
    quantiles: dict[str, _ByShare] = Field(default_factory=dict)
    probabilities: dict[str, _ByShare] = Field(default_factory=dict)
    members: dict[str, _Names] = Field(default_factory=dict)
    actuals: dict[str, _Columns] = Field(default_factory=dict)
    columns: dict[str, str | _Names] = Field(default_factory=dict)
    """Only `series` and `unit` take a list: the key columns that together give the name."""
    measured_in: dict[str, str] = Field(default_factory=dict)
    scale: dict[str, _Factor] = Field(default_factory=dict)
    defaults: dict[str, _Default] = Field(default_factory=dict)
    where: dict[str, _Names] = Field(default_factory=dict)
    ignore: _Names | None = None
    """Columns, or series of a long table, that are not read."""
    separate: bool = Field(default=False, strict=True)
    """The series are all to be added up, whatever their names and numbers suggest."""
    to_do: dict[str, str] = Field(default_factory=dict)
    """Questions that `init` left open, by the key that answers each."""

    @property
    def open_questions(self) -> dict[str, str]:
        given = {**dict(self), "series": self.names_columns}
        given |= {f"{key}.{name}": True for key, names in self if isinstance(names, dict) for name in names}
        return {key: question for key, question in self.to_do.items() if not given.get(key)}

    @property
    def key_columns(self) -> tuple[str, ...]:
        """Those that name each row's series."""
        return _texts(self.columns["series"]) if "series" in self.columns else ()

    @property
    def names_columns(self) -> bool:
        """Whether it says which columns hold its table's values, so that no other column does."""
        return bool(self.series or self.quantiles or self.probabilities or self.members)

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and unit.lower() not in UNITS:
            raise ValueError(f"must be one of {', '.join(UNITS.values())}")
        return unit and UNITS[unit.lower()]

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(name or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError("must name a text encoding, such as 'utf-8' or 'cp1252'") from None
        return name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            ZoneInfo("UTC" if name is None else name)
        except (KeyError, ValueError, OSError):
            raise ValueError("must name an IANA time zone, such as 'UTC' or 'Europe/Berlin'") from None
        return name

    @model_validator(mode="after")
    def _fits_its_table(self) -> Self:
        for key, tables in _OF_SOME_TABLES.items():
            if getattr(self, key) and self.table not in tables:
                raise ValueError(f"{key} is only for the tables {', '.join(tables)}")
        if self.table in SERIES_TABLES and set(self.scale) - {"mw"}:
            raise ValueError("scale can only have the key mw here, which multiplies all values")
        if self.time and len(self.time) > 2:
            raise ValueError("time must be one column, or a date column and an hour column")
        if lists := [name for name, given in self.columns.items() if name not in _KEYS and not isinstance(given, str)]:
            raise ValueError(f"columns.{lists[0]} must be one column")
        names = [*self.series, *self.quantiles, *self.probabilities, *self.members]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} must be in only one of series, quantiles, probabilities and members")
        if self.table == "reserves" and len(names) > 1:
            raise ValueError("series must have one entry for reserves; a list of columns is summed")
        return self
