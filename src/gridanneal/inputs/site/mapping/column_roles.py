"""Decides what each column of a file is, from its `[[input]]` and from the usual names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from gridanneal.config.input_spec import FORECAST_TABLES, InputSpec
from gridanneal.config.settings import nearest
from gridanneal.inputs.site import vocabulary
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.columns import Columns, quoted
from gridanneal.inputs.site.mapping.keys import keys_of_parts
from gridanneal.inputs.site.mapping.time_columns import take_time

UNNAMED_SERIES = {"demand": "demand", "renewables": "renewables", "actuals": "demand", "reserves": "reserve"}
_STANDARD_COLUMNS = ("time", "series", "mw")


@dataclass(frozen=True)
class ValueColumns:
    """Columns whose sum is a series, or one level of it."""

    series: str | None
    """None where a column names each row's series."""
    positions: tuple[int, ...]
    level: dict[str, float | str] = field(default_factory=dict)
    """Its quantile, probability or member."""


@dataclass
class ColumnRoles:
    """Which of a file's columns holds what, by position."""

    positions: dict[str, int] = field(default_factory=dict)
    """By the table's own column names."""
    clock: int | None = None
    unit: int | None = None
    keys: list[int] = field(default_factory=list)
    """The columns that name each row's series or, where `values` name the series, its part."""
    values: list[ValueColumns] = field(default_factory=list)
    """Only in tables over time."""
    guessed: bool = False
    """Whether nothing but their place in the file says that the series belong to this table."""


def find_roles(columns: Columns, spec: InputSpec, known: Sequence[str]) -> ColumnRoles:
    """For a table over time. Columns still to be matched by name, or warned about, stay free. Raises InputError."""
    roles = ColumnRoles()
    for pattern in spec.ignore or ():
        columns.taken.update(columns.matching(pattern))
    for name, given in spec.columns.items():
        if name not in known:
            guess = nearest(name, known)
            remedy = f"Did you mean {guess}?" if guess else f'Write it as {known[-1]} = "the name in the file"'
            raise columns.refusal(f"columns sets {name}, which is no column of {spec.table}", remedy)
        headers = [given] if isinstance(given, str) else given
        found = [columns.take(columns.one(header, f"columns.{name}")) for header in headers]
        roles.positions[name] = found[0]
        roles.keys += found if name == "series" else []
    _find_series(columns, spec, roles, picked_by=[columns.one(pattern, "where") for pattern in spec.where])
    return roles


def _find_series(columns: Columns, spec: InputSpec, roles: ColumnRoles, picked_by: list[int]) -> None:
    standard = {header.lower() for header in columns.headers} >= set(_STANDARD_COLUMNS)
    _take_issue_and_form(columns, spec, roles, standard=standard)
    if "time" in roles.positions and not spec.time:
        spec = spec.model_copy(update={"time": (columns.headers[roles.positions["time"]],)})
    roles.positions["time"], roles.clock = take_time(columns, spec)
    for position in columns.called(vocabulary.UNIT_COLUMN)[:1]:
        if any(vocabulary.unit_in(f"[{cell}]") for cell in as_text(columns[position]).dropna().unique()):
            roles.unit = columns.take(position)
    if spec.names_columns:
        columns.taken.update(picked_by)
        roles.positions.pop("series", None)
        row_labels = [*roles.positions.values(), *([] if roles.clock is None else [roles.clock])]
        has_levels = "probability" in roles.positions  # Nothing pairs the levels of one part with those of another.
        roles.keys = [] if has_levels else keys_of_parts(columns, [*roles.keys, *picked_by], row_labels)
        roles.values = list(_mapped(columns, spec))
        _refuse_double_use(columns, spec, roles.values)
        columns.taken.update(columns.free())
    else:
        _guess_values(columns, spec, roles, picked_by)
        columns.taken.update(picked_by)
        if not standard:  # The ends of the steps, and the same times in another zone.
            columns.taken.update(p for p in columns.free() if columns.content(p) in ("datetime", "date", "clock"))


def _take_issue_and_form(columns: Columns, spec: InputSpec, roles: ColumnRoles, *, standard: bool) -> None:
    """In a file with our own column names, a name unlike ours is taken to mean something else."""
    if spec.issued_at:
        roles.positions["issued_at"] = columns.take(columns.one(spec.issued_at, "issued_at"))
    if standard and spec.table not in FORECAST_TABLES:
        return
    for pattern in spec.time or ():
        columns.taken.update(columns.matching(pattern)[:1] if "*" not in pattern else ())
    for name, usual in {"issued_at": vocabulary.ISSUED, **vocabulary.FORMS}.items():
        has_form = name != "issued_at" and any(form in roles.positions for form in vocabulary.FORMS)
        names = [one for one in usual if one[:4] == name[:4]] if standard or has_form else usual
        found = columns.called({name.replace("_", "")}) or columns.called(names)
        if found and name not in roles.positions:
            roles.positions[name] = columns.take(found[0])


def _mapped(columns: Columns, spec: InputSpec) -> Iterator[ValueColumns]:
    for series, patterns in spec.series.items():
        yield ValueColumns(series, _summed(columns, spec, patterns, series))
    for form, by_series in (("quantile", spec.quantiles), ("probability", spec.probabilities)):
        for series, levels in by_series.items():
            for share, patterns in levels.items():
                for one in _levels(form, patterns):
                    yield ValueColumns(series, _summed(columns, spec, one, f"{series} {share}"), {form: float(share)})
    for series, patterns in spec.members.items():
        for position in dict.fromkeys(p for pattern in patterns for p in columns.all(pattern, f"members.{series}")):
            yield ValueColumns(series, (position,), {"member": columns.headers[position]})


def _levels(form: str, patterns: str | tuple[str, ...]) -> Sequence[str | tuple[str, ...]]:
    """A key can stand only once, so levels of one probability are listed under it."""
    return patterns if form == "probability" and isinstance(patterns, tuple) else [patterns]


def _summed(columns: Columns, spec: InputSpec, patterns: str | tuple[str, ...], series: str) -> tuple[int, ...]:
    if isinstance(patterns, str):
        return (columns.one(patterns, series),)
    found = tuple(dict.fromkeys(position for pattern in patterns for position in columns.all(pattern, series)))
    if any("*" in pattern for pattern in patterns):
        refuse_non_additive(columns, spec, columns.names(found), f"Narrow the list of {series}")
    return found


def _refuse_double_use(columns: Columns, spec: InputSpec, all_values: list[ValueColumns]) -> None:
    users: dict[int, str | None] = {}
    for values in all_values if spec.table in FORECAST_TABLES and not spec.separate else ():
        for position in values.positions:
            if users.setdefault(position, values.series) != values.series:
                message = f"would count twice, in {users[position]} and in {values.series}"
                raise columns.refusal(message, "Keep it in one, or set separate = true", columns.headers[position])


def refuse_non_additive(columns: Columns, spec: InputSpec, names: Sequence[str], remedy: str) -> None:
    if not spec.separate and (reason := vocabulary.reason_not_to_add(names, spec.table)):
        remedy += f". If {quoted(names)} are all to be added up, set separate = true"
        raise columns.refusal(f"{reason}, so they are not added up", remedy)


def _guess_values(columns: Columns, spec: InputSpec, roles: ColumnRoles, picked_by: list[int]) -> None:
    if "series" not in roles.positions and spec.table != "reserves":
        label = _series_column(columns, spec, picked_by)
    else:
        label = roles.positions.get("series")
    sure = label is not None and (
        "series" in roles.positions or columns.keys[label] == "series" or columns.varies(label)
    )
    others = [position for position in columns.free() if position != label and position not in picked_by]
    found = [roles.positions.pop("mw")] if "mw" in roles.positions else _value_columns(columns, spec, others, sure)
    if len(found) != 1 and (sure or not found or spec.table == "reserves"):
        message = f"the values could be in any of {quoted(columns.names(found))}" if found else "the column is missing"
        remedy = f'Name it in an [[input]], as in columns = {{ mw = "Value" }}. {columns.listing()}'
        raise columns.refusal(message, remedy, None if found else "mw")
    columns.taken.update(found)
    nameless = len(found) == 1 and columns.keys[found[0]] in vocabulary.VALUE | {"forecast", "actual", "0"}
    if label is not None and (sure or nameless):
        roles.guessed = "series" not in roles.positions and columns.keys[label] != "series"
        roles.positions["series"], roles.values = columns.take(label), [ValueColumns(None, tuple(found))]
        return
    roles.values = [ValueColumns(vocabulary.without_unit(columns.headers[p]), (p,)) for p in found]
    if nameless or spec.table == "reserves":
        roles.values = [replace(roles.values[0], series=UNNAMED_SERIES[spec.table])]
    roles.guessed = True
    _check_wide(columns, spec, roles, found)


def _series_column(columns: Columns, spec: InputSpec, picked_by: list[int]) -> int | None:
    found = columns.called({"series"}) or [p for p in columns.called(vocabulary.SERIES) if _can_name(columns, p)]
    if len(found) > 1:
        varying = [position for position in found if columns.varies(position)]
        if len(varying) > 1:
            message = f"the series could be named by any of {quoted(columns.names(varying))}"
            example = f"columns = {{ series = [{quoted(columns.names(varying))}] }}"
            remedy = f"In an [[input]], pick rows with where, or add them all up with {example}"
            raise columns.refusal(message, remedy)
        found = varying or [position for position in found if position not in picked_by] or found
    return next(iter(found), None)


def _can_name(columns: Columns, position: int) -> bool:
    """Whether the column can hold series names. Zones may be numbered, but a wide table's `plant` holds output."""
    if columns.content(position) != "number":
        return columns.content(position) != "empty"
    return any(columns.names(columns.called(vocabulary.VALUE)))


def _value_columns(columns: Columns, spec: InputSpec, others: list[int], is_long: bool) -> list[int]:
    if standard := [position for position in others if columns.headers[position].lower() == "mw"]:
        return standard
    numbers = [
        p for p in others if columns.content(p) == "number" and not vocabulary.is_bookkeeping(columns.headers[p])
    ]
    numbers = [p for p in numbers if columns.headers[p]] or numbers  # A nameless column beside others counts rows.
    usual = vocabulary.VALUE | vocabulary.VALUE_BY_TABLE[spec.table]
    named = [position for position in others if columns.keys[position] in usual and columns.headers[position]]
    if is_long or spec.table == "reserves":
        return named or numbers
    return numbers or named


def _check_wide(columns: Columns, spec: InputSpec, roles: ColumnRoles, found: list[int]) -> None:
    example = f'Say which column is what in an [[input]], as in series = {{ name = "{columns.headers[found[0]]}" }}'
    names = [values.series for values in roles.values]
    if len(set(names)) < len(names) or (len(found) > 1 and any(columns.keys[p] in vocabulary.VALUE for p in found)):
        raise columns.refusal(f"the columns {quoted(columns.names(found))} do not name a series each", example)
    if spec.table in FORECAST_TABLES:
        refuse_non_additive(columns, spec, columns.names(found), example + " (also quantiles, members and actuals)")
    if set(roles.positions) != {"time"} or roles.clock is not None:
        return
    labels = [p for p in columns.free() if columns.content(p) == "text" and columns.varies(p)]
    if labels and as_text(columns[roles.positions["time"]]).duplicated().mean() >= 0.4:
        header = columns.headers[labels[0]]
        remedy = f'In an [[input]], set columns = {{ series = "{header}" }} to add them up, or pick rows with where'
        raise columns.refusal("tells apart several rows for each time", remedy, header)
