"""A file's numbers by time: a profile for each column, and in a long table for each of its keys."""

from dataclasses import dataclass, field, replace

import pandas as pd

from gridanneal.inputs.scaffold.forecasts.time_columns import TimeColumns
from gridanneal.inputs.scaffold.keywords import COUNTER, PLACE, HeaderMeaning, header_meaning, plain
from gridanneal.inputs.site import vocabulary
from gridanneal.inputs.site.formats.cells import as_text, read_numbers
from gridanneal.inputs.site.mapping.keys import key_names, repeats

_ABOVE_ANY_GRID_MW = 2e6
_FORMS = frozenset().union(*vocabulary.FORMS.values())
_STRAY_REPEATS = 0.2
"""Fewer repeated times than this share are a clock change or a mistake, and need no key."""
_COUNTS_ON = 0.9


@dataclass(frozen=True)
class Profile:
    label: str
    """Its column in `Profiles.mw`, and its name in messages."""
    header: str
    keys: tuple[str, ...]
    meaning: HeaderMeaning
    unit: str
    """As the file states it, or else a guess."""


@dataclass
class Profiles:
    mw: pd.DataFrame
    """By time in UTC; the mean over issues and levels."""
    all: list[Profile]
    key_headers: list[str]
    keys: list[tuple[str, ...]] = field(default_factory=list)
    """Every combination in the file, also of rows that are left out."""
    value_headers: list[str] = field(default_factory=list)
    named_by_keys: bool = False
    """Else all keys' rows of a column are added into one series."""
    other_headers: list[str] = field(default_factory=list)
    """Those that hold no time, key, level, unit or value."""
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """Labels by reason."""

    def leave_out(self, labels: list[str], reason: str) -> None:
        if labels:
            self.left_out.setdefault(reason, []).extend(labels)


def find_profiles(cells: pd.DataFrame, times: TimeColumns, decimal: str, of_file: HeaderMeaning) -> Profiles:
    """Also has `times` read the times, which takes the keys."""
    others = [header for header in cells.columns if header not in times.columns]
    forms = [header for header in others if vocabulary.key(header) in _FORMS][:1]
    parsed = {header: _numbers(cells[header], decimal) for header in others if header not in forms}
    numbers = pd.DataFrame({header: values for header, values in parsed.items() if values is not None}, cells.index)
    keys = _keys(cells, [*times.time, *filter(None, [times.issued_at]), *forms], list(parsed), list(numbers.columns))
    names = key_names(cells[keys]).fillna("") if keys else pd.Series("", cells.index)
    numbers = numbers.drop(columns=keys, errors="ignore")
    at = times.read(cells, names, forms, numbers)
    profiles = Profiles(pd.DataFrame(), [], keys)
    profiles.value_headers = headers = _value_headers(numbers, names, at, profiles, is_long=bool(keys or forms))
    has_one_value = bool(keys) and len(headers) == 1
    # The zones of a wind file are those of the load file too, and cannot name its series.
    subject = has_one_value and (header_meaning(headers[0]).subject or of_file.subject)
    profiles.named_by_keys = has_one_value and (subject in (None, "load", "renewable") or "series" in map(plain, keys))
    unused = cells.columns.difference([*times.time, times.issued_at or "", *forms, *keys, *headers], sort=False)
    profiles.other_headers = [header for header in unused if vocabulary.key(header) not in vocabulary.UNIT_COLUMN]
    spelt = cells[keys].apply(as_text).fillna("").groupby(names).first() if keys else None
    file_unit, mw = _unit_of_rows(cells) or of_file.unit, {}
    for name, rows in numbers[headers].groupby(names, sort=False):
        own = () if spelt is None else tuple(map(str, spelt.loc[str(name)]))
        profiles.keys.append(own)
        for header, values in rows.groupby(at).mean().items():
            label = str(name) if has_one_value else f"{name} {header}".strip()
            meaning = _meaning(str(header), dict(zip(keys, own, strict=True)), of_file)
            meaning = replace(meaning, unit=meaning.unit or vocabulary.unit_in(str(header)) or file_unit)
            unit = meaning.unit or ("kW" if values.max() > _ABOVE_ANY_GRID_MW else "MW")
            if reason := "empty" if values.isna().all() else meaning.unusable:
                profiles.leave_out([label], reason)
            else:
                profiles.all.append(Profile(label, str(header), own, meaning, unit))
                mw[label] = vocabulary.in_mega(values, unit.lower()) / (times.step_h if unit.endswith("h") else 1)
    profiles.mw = pd.DataFrame(mw).sort_index()
    return profiles


def _numbers(cells: pd.Series, decimal: str) -> pd.Series | None:
    """None for a column of text."""
    values, unreadable = read_numbers(cells, decimal)
    return values.where(values.abs() < 1e15) if unreadable.sum() <= values.count() else None


def _keys(cells: pd.DataFrame, row_labels: list[str], others: list[str], numeric: list[str]) -> list[str]:
    """The fewest columns that tell apart the rows of one time. Words are preferred to numbers."""
    keys = [header for header in others if plain(header) == "series"]
    most = 2 * int(cells.groupby(row_labels, dropna=False).size().max())
    few = [header for header in others if 1 < cells[header].nunique() <= most and not _says_power(header)]
    while (share := repeats(cells[[*row_labels, *keys]])) > _STRAY_REPEATS:
        left = {header: repeats(cells[[*row_labels, *keys, header]]) for header in few if header not in keys}
        useful = [header for header in left if 1 - left[header] > 1.2 * (1 - share)]
        if not useful:
            break
        keys.append(min(useful, key=lambda header: (header in numeric, left[header])))
    if keys and not any(_names_subjects(cells[key]) for key in keys):  # As a plant's fuel does, beside its code.
        told = [h for h in few if h not in numeric and repeats(cells[[*keys, h]]) == repeats(cells[keys])]
        keys += [header for header in told if _names_subjects(cells[header])][:1]
    return sorted(keys, key=others.index)


def _names_subjects(cells: pd.Series) -> bool:
    return any(header_meaning(text).subject for text in as_text(cells).dropna().unique())


def _says_power(header: str) -> bool:
    meaning = header_meaning(header)
    return bool(meaning.unit) or plain(header) in vocabulary.VALUE or (bool(meaning.subject) and not meaning.rest)


def _value_headers(
    numbers: pd.DataFrame, names: pd.Series, at: pd.Series, profiles: Profiles, *, is_long: bool
) -> list[str]:
    headers = []
    has_ids = bool(profiles.key_headers) or any(plain(header) in ("mw", "value") for header in numbers.columns)
    first_key = numbers[(names == names.iloc[0]) & at.notna()].groupby(at).first() if len(names) else numbers
    for header, values in numbers.items():
        meaning = header_meaning(str(header))
        is_bare = not meaning.subject and not _says_power(str(header))
        if reason := "empty" if values.isna().all() else meaning.unusable:
            profiles.leave_out([str(header)], reason)
        elif is_bare and numbers.shape[1] > 1 and _is_counter(first_key[header]):
            profiles.leave_out([str(header)], COUNTER)
        elif is_bare and has_ids and values.groupby(names).nunique().max() == 1:
            profiles.leave_out([str(header)], "constant, like an id")
        else:
            headers.append(str(header))
    plain_value = [header for header in headers if plain(header) in ("mw", "value")]
    return plain_value[:1] if is_long and plain_value else headers


def _is_counter(values: pd.Series) -> bool:
    """Whether it stays or goes up by one, and falls only to start again, as days, hours and row numbers do."""
    values = values.dropna()
    change = values.diff().iloc[1:]
    counts_on = change.isin([0, 1]) | (values.iloc[1:] == values.min())
    if len(values) and not change.any():  # In a short file the month never moves.
        time = values.index[len(values) // 2]
        return values.iloc[0] in (time.year, time.month, time.week, time.day, time.day_of_year)
    return bool((values % 1 == 0).all() and (change == 1).any() and counts_on.mean() >= _COUNTS_ON)


def _unit_of_rows(cells: pd.DataFrame) -> str | None:
    stated = [header for header in cells.columns if vocabulary.key(header) in vocabulary.UNIT_COLUMN]
    units = {header_meaning(f"[{cell}]").unit for header in stated for cell in as_text(cells[header]).dropna().unique()}
    return units.pop() if len(units) == 1 else None


def _meaning(header: str, keys: dict[str, str], of_file: HeaderMeaning) -> HeaderMeaning:
    own, meaning = header_meaning(header), header_meaning(" ".join([*keys.values(), header]))
    if not keys:
        return own
    places = [key for name, key in keys.items() if PLACE.search(plain(name))]
    # A zone called Windsor is no wind.
    subject = own.subject or (of_file.subject if len(places) == len(keys) else None) or meaning.subject
    return replace(
        meaning,
        subject=subject,
        rest=meaning.rest or tuple(map(plain, places)) * (not meaning.is_total),
        place=" ".join([*places, own.place]).strip() if places else meaning.place,
        names_source=meaning.names_source or any(header_meaning(name).names_source for name in keys),
        unit=own.unit or meaning.unit,
    )
