"""The lines of an `[[input]]` that read chosen series."""

from collections.abc import Sequence
from dataclasses import replace

from gridanneal.config.input_spec import UNITS
from gridanneal.inputs.scaffold.forecasts.families import Family
from gridanneal.inputs.scaffold.forecasts.profiles import Profiles
from gridanneal.inputs.scaffold.forecasts.series import Series
from gridanneal.inputs.scaffold.keywords import plain
from gridanneal.inputs.scaffold.lines import Line, Value, guess, one_or_list
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.vocabulary import reason_not_to_add

Named = Sequence[tuple[str, Series]]
"""In a long table with several columns of values, series that share a name are added into one."""


def named(family: Family, chosen: Sequence[Series], profiles: Profiles) -> Named:
    """The subject, and the words that tell the chosen series' columns apart."""
    stem = [family.subject, *family.suffix]
    if len({series.central.header for series in chosen}) == 1:
        measured = family.measured if len(chosen) == 1 else None
        return [("_".join(stem), replace(series, actual=series.actual or measured)) for series in chosen]
    in_keys = {word for key in profiles.keys for word in plain(" ".join(key)).split()}
    shared = in_keys.union(set.intersection(*(set(series.meaning.rest) for series in chosen)))
    names: dict[str, str] = {}
    for series in chosen:
        name = "_".join([series.subject, *family.suffix, *(w for w in series.meaning.rest if w not in shared)])
        names.setdefault(series.central.header, f"{name}_{len(names) + 1}" if name in names.values() else name)
    return [(names[series.central.header], series) for series in chosen]


def mapping_lines(chosen: Named, profiles: Profiles, table: str) -> list[Line]:
    lines = unit_lines([series for _, series in chosen])
    if profiles.named_by_keys:
        columns = {"series": one_or_list(profiles.key_headers), "mw": profiles.value_headers[0]}
        renames = {name: header for name, header in columns.items() if header != name}
        lines += [Line("columns", renames)] if renames else []
    else:
        lines += value_lines(chosen, table)
    return lines + _key_lines(chosen, profiles, table)


def unit_lines(chosen: Sequence[Series]) -> list[Line]:
    """None where the headers state different units, or one that `unit` does not take."""
    unit, *others = {series.central.unit for series in chosen}
    if all(series.meaning.unit for series in chosen):
        return [] if others or unit not in UNITS.values() else [Line("unit", unit)]
    return [] if others else [guess("unit", unit, f"the values are in {unit}; no header says")]


def value_lines(chosen: Named, table: str) -> list[Line]:
    mappings: dict[str, dict[str, Value]] = {"series": {}, "quantiles": {}, "members": {}}
    actuals = {}
    for name, series in chosen:
        # One input reads the same rows for all of its columns.
        levels = [*series.quantiles.values(), *series.members]
        if table == "actuals" or not levels or any(level.keys != series.central.keys for level in levels):
            mappings["series"][name] = series.central.header
        elif series.quantiles:
            mappings["quantiles"][name] = {f"{share:g}": level.header for share, level in series.quantiles.items()}
        else:
            mappings["members"][name] = [member.header for member in series.members]
        if series.actual and series.actual.keys == series.central.keys:
            actuals[name] = series.actual.header
    lines = [Line(key, mapping) for key, mapping in mappings.items() if mapping]
    if len(set(actuals.values())) == len(actuals) > 0:
        lines.append(guess("actuals", actuals, f"what really happened is {listed(actuals.values())}"))
    return lines


def _key_lines(chosen: Named, profiles: Profiles, table: str) -> list[Line]:
    if not profiles.key_headers:
        return []
    keys = list(dict.fromkeys(series.central.keys for _, series in chosen))
    picked = [list(dict.fromkeys(values)) for values in zip(*keys, strict=True)]
    lines = [
        Line(f"where.{header}", one_or_list(values))
        for header, values, every in zip(profiles.key_headers, picked, zip(*profiles.keys, strict=True), strict=True)
        if all(values) and (set(values) != set(every) or not profiles.named_by_keys)
    ]
    within = [key for key in profiles.keys if all(v in vs or "" in vs for v, vs in zip(key, picked, strict=True))]
    unwanted = [name for key in within if key not in keys and (name := " ".join(key).strip())]
    if unwanted := unwanted + [header for header in profiles.other_headers if header and profiles.named_by_keys]:
        lines.append(Line("ignore", unwanted))
    if not profiles.named_by_keys and reason_not_to_add([" ".join(key) for key in keys], table):
        lines.append(Line("separate", True))
    return lines
