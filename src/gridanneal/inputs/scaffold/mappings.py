"""The lines of an `[[input]]` that read chosen series, and the question that has the user choose them."""

from collections.abc import Sequence
from dataclasses import replace

from gridanneal.inputs.scaffold.entry import Line, Value, guess, one_or_list
from gridanneal.inputs.scaffold.families import Family
from gridanneal.inputs.scaffold.keywords import plain
from gridanneal.inputs.scaffold.profiles import Profiles
from gridanneal.inputs.scaffold.questions import Choice, Question
from gridanneal.inputs.scaffold.series import Series, table_of
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.vocabulary import reason_not_to_add

Named = Sequence[tuple[str, Series]]
"""In a long table with several columns of values, series that share a name are added into one."""


def named(family: Family, chosen: Sequence[Series], profiles: Profiles) -> Named:
    """The subject, and the words that tell the chosen series' columns apart."""
    stem = [family.subject, *family.suffix]
    if len(chosen) == 1:
        return [("_".join(stem), replace(chosen[0], actual=chosen[0].actual or family.measured))]
    in_keys = {word for key in profiles.keys for word in plain(" ".join(key)).split()}
    shared = in_keys.union(set.intersection(*(set(series.meaning.rest) for series in chosen)))
    names: dict[str, str] = {}
    for series in chosen:
        name = "_".join([series.subject, *family.suffix, *(w for w in series.meaning.rest if w not in shared)])
        names.setdefault(series.central.header, f"{name}_{len(names) + 1}" if name in names.values() else name)
    return [(names[series.central.header], series) for series in chosen]


def mapping_lines(chosen: Named, profiles: Profiles, table: str, *, every_key: bool = False) -> list[Line]:
    units = {series.central.unit for _, series in chosen}
    lines = []
    if len(units) == 1:  # Else each header states its own.
        unit, told = units.pop(), all(series.meaning.unit for _, series in chosen)
        lines.append(Line("unit", unit) if told else guess("unit", unit, f"the values are in {unit}; no header says"))
    if profiles.named_by_keys:
        columns = {"series": one_or_list(profiles.key_headers), "mw": profiles.value_headers[0]}
        renames = {name: header for name, header in columns.items() if header != name}
        lines += [Line("columns", renames)] if renames else []
    else:
        lines += _value_lines(chosen, table)
    return lines + _key_lines(chosen, profiles, table, every_key=every_key or not profiles.named_by_keys)


def choice_lines(family: Family, profiles: Profiles, table: str) -> list[Line | Question]:
    """What all choices share, and the question."""

    def lines_of(taken: Sequence[int]) -> list[Line]:
        chosen = named(family, [family.series[at] for at in taken], profiles)
        return mapping_lines(chosen, profiles, table, every_key=True)

    def own_lines(taken: Sequence[int]) -> list[Line]:
        return [line for line in lines_of(taken) if line not in shared]

    every = range(len(family.series))
    headers, keys = ({getattr(series.central, name) for series in family.series} for name in ("header", "keys"))
    can_add = len(headers) == 1 or len(keys) == 1
    each = [lines_of([at]) for at in every] + [lines_of(every)] * can_add
    key = "series" if len(headers) > 1 or len(keys) == 1 else "where"
    shared = [line for line in each[0] if all(line in lines for lines in each) and line.key != key]
    choices = [Choice(_with_energy(family.series[at], profiles), own_lines([at])) for at in every]
    what = {"load": "demand", "renewable": "renewable output"}.get(family.subject, family.subject.replace("_", " and "))
    what = what if table_of(family.subject) == "demand" or family.subject == "renewable" else f"{what} output"
    text = f"{family.doubt}. Which is the {what}{', or are they its parts' * (can_add and len(choices) > 1)}?"
    return [*shared, Question(key, text, choices, own_lines if can_add else None, is_optional=True)]


def daily_energy(mean_mw: float) -> str:
    mwh = 24 * mean_mw
    return f"{mwh:,.0f} MWh a day" if abs(mwh) >= 100 else f"{mwh:.3g} MWh a day"


def _with_energy(series: Series, profiles: Profiles) -> str:
    return f"{series.label} ({daily_energy(profiles.mw[series.label].mean())})"


def _value_lines(chosen: Named, table: str) -> list[Line]:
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


def _key_lines(chosen: Named, profiles: Profiles, table: str, *, every_key: bool) -> list[Line]:
    if not profiles.key_headers:
        return []
    keys = list(dict.fromkeys(series.central.keys for _, series in chosen))
    picked = [list(dict.fromkeys(values)) for values in zip(*keys, strict=True)]
    where = {
        header: one_or_list(values)
        for header, values, every in zip(profiles.key_headers, picked, zip(*profiles.keys, strict=True), strict=True)
        if all(values) and (every_key or set(values) != set(every))
    }
    lines = [Line("where", where)] if where else []
    within = [key for key in profiles.keys if all(v in vs or "" in vs for v, vs in zip(key, picked, strict=True))]
    unwanted = [name for key in within if key not in keys and (name := " ".join(key).strip())]
    if unwanted := unwanted + [header for header in profiles.other_headers if header and profiles.named_by_keys]:
        lines.append(Line("ignore", unwanted))
    if not profiles.named_by_keys and reason_not_to_add([" ".join(key) for key in keys], table):
        lines.append(Line("separate", True))
    return lines
