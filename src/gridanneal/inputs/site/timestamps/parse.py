"""Parses the cells of a time column into wall-clock times and UTC offsets. Each distinct text is parsed once."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute
from pandas.api import types

from gridanneal.inputs.site.calendar import DAY, HOUR, MINUTE
from gridanneal.inputs.site.findings import CellError
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.timestamps.date_order import NOT_A_TIME, YEARS, read_dates
from gridanneal.inputs.site.timestamps.dst import NO_OFFSET, read_offsets
from gridanneal.model import Bools, Floats, Ints

_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[AB]?[:.H](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"(?: ?(?P<half>[AP])\.?M\.?| ?UHR| ?H\b)?"
)
_TIMESTAMP = (
    r"^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? |(?:MO|DI|MI|DO|FR|SA|SO)\.?,? )?"
    r"(?P<a>\d{1,4}|[A-ZÄÉÛ]{3,10})(?:ST|ND|RD|TH)?(?P<mark>[-./ ] ?)(?P<b>\d{1,2}|[A-ZÄÉÛ]{3,10})(?:ST|ND|RD|TH)?"
    rf"[-./, ]{{1,2}}(?P<c>\d{{4}}|\d{{1,2}})\.?(?:(?:,? |T|_|:| - | AT ){_CLOCK}(?P<zone>[^0-9].*)?)?$"
)
_RANGE = r"^(?P<start>.*?\d:\d\d.*?)(?: - | ?[\x{2013}\x{2014}] ?| TO | BIS )(?P<end>.*\d:\d\d.*)$"
_TIGHT_RANGE = r"^(?P<start>.*[ T](?P<from>\d{1,2}:\d\d))-(?P<end>\d{1,2}:\d\d)$"
_COMPACT_DATE = r"^((?:19|20|21)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
_RESPELLINGS = (
    (r"[\s\x{a0}\x{202f}]+", " "),
    (r"(:\d\d(?:Z|[+-]\d\d:?\d\d)?)[-/](\d{4}-\d\d-|\d\d[./]\d\d[./]\d)", r"\1 - \2"),
    (_COMPACT_DATE + r"[T _]?(\d\d)(\d\d)(\d\d)($|[^0-9:])", r"\1-\2-\3 \4:\5:\6\7"),
    (_COMPACT_DATE + r"[T _]?(\d\d)(\d\d)($|[^0-9:])", r"\1-\2-\3 \4:\5\6"),
    (_COMPACT_DATE + r"([01]\d|2[0-4])$", r"\1-\2-\3 \4:00"),
    (_COMPACT_DATE + r"($|[T ])", r"\1-\2-\3\4"),
    (r"^(\d\d)([A-Z]{3})(\d\d)", r"\1-\2-\3"),
    (r"^(\S+[T ])([0-2]\d)([0-5]\d)(Z?)$", r"\1\2:\3\4"),
)
_EPOCH_SECONDS = (946_684_800, 4_102_444_800)
_SERIAL_DAYS = (36_526, 73_051)
"""Both are the years 2000 to 2099."""
_SERIAL_OF_1970 = 25_569


@dataclass(frozen=True, eq=False)
class Timestamps:
    """Parsed cells, by row. Times are microseconds since 1970 on the cell's own clock."""

    wall: Ints
    offset: Ints
    given: Bools
    is_24: Bools
    is_range: Bools
    length: Ints
    """Of the step, where the cell tells it; else 0."""
    is_end: Bools
    """Where the cell cannot but be the end of its step."""
    problems: list[CellError] = field(default_factory=list)

    @classmethod
    def plain(cls, wall: Ints, offset: Ints, given: Bools) -> "Timestamps":
        never = np.zeros(len(wall), dtype=bool)
        return cls(wall, offset, given, never, never, np.zeros(len(wall), np.int64), never)

    def take(self, rows: Ints) -> "Timestamps":
        arrays = {name: values[rows] for name, values in vars(self).items() if name != "problems"}
        return Timestamps(**arrays, problems=[(mask[rows], *words) for mask, *words in self.problems if mask.any()])  # type: ignore[misc]


@dataclass(frozen=True)
class ParseOptions:
    """The zone and date order in which a file's timestamps are read."""

    zone: str
    zone_is_set: bool
    date_order: str | None
    dates_alone: bool = False


def parse_timestamps(cells: pd.Series, file: Ints, options: ParseOptions) -> Timestamps:
    if types.is_datetime64_any_dtype(cells.dtype) and not isinstance(cells.dtype, pd.ArrowDtype):
        is_aware = cells.dt.tz is not None
        times = cells.dt.tz_convert(None) if is_aware else cells
        wall = times.where(times.dt.year.between(*YEARS)).to_numpy("datetime64[us]").view(np.int64)
        return Timestamps.plain(wall, np.full(len(wall), 0 if is_aware else NO_OFFSET), cells.notna().to_numpy())
    codes, texts = pd.factorize(as_text(cells).fillna(""))
    rows, distinct = pd.factorize(file * len(texts) + codes)
    file, codes = np.divmod(distinct, max(len(texts), 1))
    spellings = pd.Series(texts.take(codes), dtype="str")
    return (_from_numbers(spellings, options) or _from_text(spellings, file, options)).take(rows)


def extract(texts: pd.Series, pattern: str) -> pd.DataFrame:
    """A column for each named group; empty text where there is no match."""
    found = pyarrow.compute.extract_regex(pyarrow.array(texts, pyarrow.large_string()), pattern)
    columns = {name.name: pyarrow.compute.struct_field(found, name.name).fill_null("") for name in found.type}
    return pd.DataFrame({name: pd.array(column, dtype="str") for name, column in columns.items()})


def respell(texts: pd.Series, respellings: tuple[tuple[str, str], ...]) -> pd.Series:
    array = pyarrow.array(texts.str.upper(), pyarrow.large_string())
    for pattern, replacement in respellings:
        array = pyarrow.compute.replace_substring_regex(array, pattern, replacement)
    return pd.Series(pd.array(array, dtype="str"))


def _from_text(texts: pd.Series, file: Ints, options: ParseOptions) -> Timestamps:
    starts, ends = _split_ranges(respell(texts, _RESPELLINGS))
    fields = extract(starts, _TIMESTAMP)
    dates, problems = read_dates(fields, file, options.date_order)
    clock = _clock(fields)
    wall = np.where((dates != NOT_A_TIME) & (clock >= 0), dates + clock, NOT_A_TIME)
    offset, known, of_zones = read_offsets(fields["zone"], wall, options.zone, zone_is_set=options.zone_is_set)
    timestamps = Timestamps.plain(np.where(known, wall, NOT_A_TIME), offset, (texts != "").to_numpy())
    timestamps = replace(timestamps, is_24=clock == DAY, problems=problems + of_zones)
    if not (is_range := (ends != "").to_numpy()).any():
        return timestamps
    last = extract(ends, r"(?:^|[ T])(?P<rest>\d{1,2}[AB]?:\d\d.*)")["rest"]
    end_fields = extract(last, rf"^{_CLOCK}(?P<zone>.*)")
    length = -(-((_clock(end_fields) - clock) % DAY) // MINUTE) * MINUTE
    length += np.where(length % (5 * MINUTE) == 4 * MINUTE, MINUTE, 0)  # 00:00 - 00:59
    # Across a clock change the two ends do not give the length; the rows around do.
    length = np.where(is_range & (length <= HOUR), length, 0)
    # In "00:00 - 01:00 UTC" the zone is that of both ends.
    if (shared := (fields["zone"] == "") & (end_fields["zone"] != "")).any():
        names = fields["zone"].mask(shared, end_fields["zone"])
        of_end, known, of_zones = read_offsets(names, wall, options.zone, zone_is_set=options.zone_is_set)
        is_number = names.str.contains("UTC|GMT|Z$|[0-9]").to_numpy()
        timestamps = replace(timestamps, offset=np.where(is_number | (length > 0), of_end, offset))
        if not known[length > 0].all():
            timestamps = replace(timestamps, wall=np.where(known, wall, NOT_A_TIME), problems=problems + of_zones)
    return replace(timestamps, is_range=is_range, length=length)


def _split_ranges(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """`00:00-01:00` is a range and not an offset only where the second part moves along with the first."""
    parts = extract(texts, _RANGE)
    tight = extract(texts, _TIGHT_RANGE)
    if tight["end"][is_tight := tight["end"] != ""].nunique() > 1:
        start, end = (_clock(extract(tight[name][is_tight], _CLOCK)) for name in ("from", "end"))
        if ((end - start - 1) % DAY < HOUR).mean() > 0.5 or tight["end"].nunique() > 12:
            parts = parts.mask(is_tight, tight[["start", "end"]], axis=0)
    return parts["start"].where(parts["end"] != "", texts), parts["end"]


def _clock(fields: pd.DataFrame) -> Ints:
    """Microseconds since midnight, up to 24:00; -1 where no clock shows it."""
    hour, minute, second = (
        _floats(fields[name].mask(fields[name] == "", "0")) for name in ("hour", "minute", "second")
    )
    has_half = (fields["half"] != "").to_numpy()
    is_pm = (fields["half"] == "P").to_numpy()
    valid = (minute < 60) & (second < 60) & (~has_half | (hour <= 12))
    hour = np.where(has_half, hour % 12 + 12 * is_pm, hour)
    clock = np.round(((hour * 60 + minute) * 60 + second) * 1e6).astype(np.int64)
    return np.where(valid & (clock <= DAY), clock, -1)


def _floats(texts: pd.Series) -> Floats:
    numbers = pyarrow.array(texts.str.replace(",", ".", regex=False)).cast(pyarrow.float64())
    return np.asarray(numbers.to_numpy(zero_copy_only=False))


def _from_numbers(texts: pd.Series, options: ParseOptions) -> Timestamps | None:
    """Parses Unix times and spreadsheet serial days, where every number in the column can be nothing else."""
    is_number = texts.str.fullmatch(r"[0-9]{1,19}([.,][0-9]+)?([eE]\+?[0-9]{1,2})?").to_numpy()
    given = (texts != "").to_numpy()
    if is_number.sum() <= given.sum() / 2:
        return None
    if texts[is_number].str.fullmatch(_COMPACT_DATE[1:] + r"(([01]\d|2[0-4])(\d\d){0,2})?").all():
        return None
    numbers, wall = _floats(texts[is_number]), np.full(len(texts), NOT_A_TIME)
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = numbers / per_second
        if _EPOCH_SECONDS[0] <= seconds.min() and seconds.max() < _EPOCH_SECONDS[1]:
            wall[is_number] = np.round(seconds * 1e3).astype(np.int64) * 1000
            return Timestamps.plain(wall, np.zeros(len(texts), np.int64), given)
    minutes = (numbers - _SERIAL_OF_1970) * 1440
    in_range = _SERIAL_DAYS[0] <= numbers.min() and numbers.max() < _SERIAL_DAYS[1]
    if in_range and (np.abs(minutes - minutes.round()) < 0.1).all() and (options.dates_alone or (numbers % 1).any()):
        wall[is_number] = minutes.round().astype(np.int64) * MINUTE
    return Timestamps.plain(wall, np.full(len(texts), NO_OFFSET), given)
