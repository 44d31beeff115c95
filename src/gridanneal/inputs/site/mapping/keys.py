"""The key columns of a long table, such as hub and technology: they name its series, or the parts of one."""

from collections.abc import Sequence

import pandas as pd

from gridanneal.config.input_spec import InputSpec
from gridanneal.inputs.site.findings import FindingLog
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.columns import Columns, matches, quoted
from gridanneal.inputs.site.mapping.totals import totals_among

_SHARE_TOLD_APART = 0.25
"""Two keys that share every time tell half of the rows apart. Two spellings of one key tell none apart."""


def key_names(keys: pd.DataFrame) -> pd.Series:
    """Each row's keys, joined by spaces."""
    first, *others = (as_text(cells) for _, cells in keys.items())
    return as_text(first.str.cat(pd.concat(others, axis=1, ignore_index=True), sep=" ", na_rep="")) if others else first


def repeats(cells: pd.DataFrame) -> float:
    """The share of rows that equal an earlier one."""
    return float(cells.duplicated().mean()) if len(cells) else 0.0


def keys_of_parts(columns: Columns, candidates: Sequence[int], row_labels: Sequence[int]) -> list[int]:
    """Those of `candidates` whose rows are to be added up, as they share their `row_labels`, such as the time."""
    keys = [p for p in dict.fromkeys(candidates) if p not in row_labels and columns.varies(p)]
    if not keys:
        return []
    without, within = (repeats(columns.cells.iloc[:, [*row_labels, *some]]) for some in ([], keys))
    return keys if (1 - without) <= (1 - _SHARE_TOLD_APART) * (1 - within) else []


def check_listed_keys(columns: Columns, spec: InputSpec, findings: FindingLog, *, are_added: bool) -> None:
    """A misspelt name in a list would leave its part out of the sum. Raises InputError."""
    for header, patterns in spec.where.items():
        if len(patterns) < 2:
            continue
        found = as_text(columns[columns.one(header, "where")]).dropna().unique()
        if absent := [pattern for pattern in patterns if not any(matches(pattern, text) for text in found)]:
            message = f"where lists {quoted(absent)} for {header}, but no such row is read"
            if are_added:
                raise columns.refusal(message, "Correct it, or take it off the list")
            findings.warnings.append(f"{columns.file}: {message}")


def parts_added(rows: pd.DataFrame, spec: InputSpec, file: str, findings: FindingLog) -> pd.DataFrame:
    """A row for each time, from rows whose `series` names a part. A sum that lacks a part has no value."""
    if not spec.separate:
        by_part = rows.groupby(["time", "series"])["mw"].mean().unstack()
        rows = rows[~rows["series"].isin(totals_among(by_part, file, findings))]
    labels = [] if spec.table == "actuals" else [name for name in ("issued_at", "quantile", "member") if name in rows]
    # Files with one part each are added up. Files with several are downloads, which may overlap.
    download = rows["file"].where(rows.groupby("file")["series"].transform("nunique") > 1, "")
    step = [download, rows["time"], *(rows[name] for name in labels)]
    repeat = rows.groupby([*step, rows["series"]], dropna=False).cumcount()  # It stays, to be refused as a duplicate.
    sums = rows.groupby([*step, repeat], dropna=False, sort=False).ngroup()
    by_sum = rows["mw"].groupby(sums)
    is_whole = (by_sum.transform("count") == rows["series"].nunique()) | (repeat > 0)
    mw = by_sum.transform("sum").where(is_whole & rows["series"].notna().groupby(sums).transform("all"))
    # A row with a fault stands for its sum, so that the message points to it.
    shown = (rows["mw"].notna() & rows["series"].notna()).groupby(sums).idxmin()
    return rows.assign(mw=mw).loc[shown.sort_values()]
