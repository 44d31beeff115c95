"""Finds the order of day, month and year in a file's dates. An ambiguous order is an error, never a guess."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY
from gridanneal.inputs.site.findings import CellError
from gridanneal.model import Bools, Ints

NOT_A_TIME = np.iinfo(np.int64).min
YEARS = (1900, 2200)
_MONTH_NAMES = (
    "JANUARY JANUAR JÄNNER JANVIER JANUARI ENERO GENNAIO",
    "FEBRUARY FEBRUAR FÉVRIER FEVRIER FEBRUARI FEBRERO FEBBRAIO",
    "MARCH MÄRZ MAERZ MRZ MARS MAART MRT MARZO",
    "APRIL AVRIL ABRIL APRILE",
    "MAY MAI MEI MAYO MAGGIO",
    "JUNE JUNI JUIN JUNIO GIUGNO",
    "JULY JULI JUILLET JULIO LUGLIO",
    "AUGUSTUS AOÛT AOUT AGOSTO",
    "SEPTEMBER SEPTEMBRE SEPTIEMBRE SETTEMBRE",
    "OCTOBER OKTOBER OCTOBRE OCTUBRE OTTOBRE",
    "NOVEMBER NOVEMBRE NOVIEMBRE",
    "DECEMBER DEZEMBER DÉCEMBRE DECEMBRE DICIEMBRE DICEMBRE",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "JUI"
}
_SET_ORDER = 'Set date_order = "dmy", "mdy" or "ymd" in the file\'s [[input]]'


def midnights(year: Ints, month: Ints, day: Ints) -> Ints:
    """The start of each date on the wall clock; NOT_A_TIME where the calendar has no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (days.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)
    return np.where(real & (year >= YEARS[0]) & (year <= YEARS[1]), days.view(np.int64) * DAY, NOT_A_TIME)


def read_dates(fields: pd.DataFrame, file: Ints, date_order: str | None) -> tuple[Ints, list[CellError]]:
    """Midnights from the texts `a`, `mark`, `b` and `c` in `fields`. Each file has to prove its own order."""
    (a, a_named), (b, b_named), (c, _) = (_numbers(fields[name]) for name in "abc")
    year_first, long_last = ((fields[name].str.len() == 4).to_numpy() for name in "ac")
    year_first = year_first & ~a_named
    by_order = {
        "ymd": midnights(np.where(year_first, a, _century(a)), b, c),
        "dmy": midnights(np.where(long_last, c, _century(c)), b, a),
        "mdy": midnights(np.where(long_last, c, _century(c)), a, b),
    }
    short_first = ~year_first & ~long_last & ~a_named & (date_order == "ymd")
    is_open = ~year_first & ~a_named & ~b_named & ~short_first & (c >= 0)
    dates = np.select([year_first | short_first, a_named], [by_order["ymd"], by_order["mdy"]], by_order["dmy"])
    dates[~year_first & ~short_first & ~long_last & (fields["c"].str.len() != 2).to_numpy()] = NOT_A_TIME
    is_open &= long_last | (fields["c"].str.len() == 2).to_numpy()
    if not is_open.any():
        return dates, []
    by_day, by_month = by_order["dmy"] != NOT_A_TIME, by_order["mdy"] != NOT_A_TIME

    def in_file(mask: Bools) -> Bools:
        return np.bincount(file, mask)[file] > 0

    # A spreadsheet in another locale turns the dates that it can into its own, swapped, and leaves the rest as text.
    swapped = year_first & (b != c) & ~in_file(year_first & (c > 12)) & in_file(is_open)
    swapped &= ~in_file(is_open & by_day & by_month)
    remedy = "Import the download again with its dates as text, or use it as it came"
    problems = [
        (swapped, "may have had its day and month swapped: only the dates up to the 12th were converted", remedy)
    ]
    if date_order:
        dates = np.where(is_open, by_order[date_order], dates)
        unfit = is_open & (dates == NOT_A_TIME) & (by_day | by_month)
        problems.append((unfit, f'is not a time under date_order = "{date_order}"', "Correct one of the two"))
    else:
        day_first, month_first = in_file(is_open & by_day & ~by_month), in_file(is_open & by_month & ~by_day)
        dates = np.where(is_open & month_first & ~day_first, by_order["mdy"], dates)
        dotted, dashed = (fields["mark"].str.startswith(mark).to_numpy() for mark in ".-")
        unproven = is_open & by_day & by_month & (a != b) & ~day_first & ~month_first & ~dotted
        both = is_open & day_first & month_first & (a != b)
        short = is_open & ~long_last
        kinds = pd.DataFrame({"a": a, "c": c})[short].groupby(file[short]).nunique()
        last_moves = np.isin(file, kinds.index[kinds["c"] > kinds["a"]])
        no_year = short & (by_order["ymd"] != NOT_A_TIME) & ~month_first & (dashed | last_moves) & ~unproven
        problems += [
            (unproven, "could have the day or the month first, and no date in the file tells which", _SET_ORDER),
            (both, "is in a file where some dates have the day first and others the month", "Write all in one order"),
            (no_year, "could have the year first or last", _SET_ORDER),
        ]
    dates[np.any([mask for mask, _, _ in problems], axis=0)] = NOT_A_TIME
    return dates, problems


def _numbers(texts: pd.Series) -> tuple[Ints, Bools]:
    """-1 where there is none, and whether it was the name of a month."""
    codes, distinct = pd.factorize(texts)
    numbers = np.array([int(text) if text.isdecimal() else _MONTHS.get(text, -1) for text in distinct], np.int64)
    return numbers[codes], np.array([text in _MONTHS for text in distinct], dtype=bool)[codes]


def _century(year: Ints) -> Ints:
    return np.where((year < 0) | (year > 99), 0, year + np.where(year < 70, 2000, 1900))
