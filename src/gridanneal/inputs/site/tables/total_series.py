"""Keeps a series that is the total of others from being added to them."""

from collections.abc import Collection

import pandas as pd

from gridanneal.inputs.site.findings import Report, header_column
from gridanneal.inputs.site.mapping.table import Table
from gridanneal.inputs.site.mapping.totals import ROWS_COMPARED, SEPARATE, SHARE_THAT_MUST_AGREE, totals_among
from gridanneal.inputs.site.vocabulary import says_total


def drop_totals(table: Table, report: Report) -> None:
    rows = table.frame
    if rows["series"].nunique() < 2:
        return
    values = _central_values(rows)
    firsts = rows.drop_duplicates("series")
    headers = dict(zip(firsts["series"], firsts.get(header_column("mw"), firsts["series"]).fillna(""), strict=True))
    errors_before = len(report.errors)
    if left_out := totals_among(values, table.label, report, headers=headers, exempt=table.separate):
        table.frame = rows[~rows["series"].isin(left_out)]
        table.faults = [kept for fault in table.faults if len((kept := fault.among(table.frame.index)).rows)]
    if len(report.errors) == errors_before:
        _doubt_named_totals(values.drop(columns=left_out), table.label, report, table.separate, table.guessed)


def _central_values(rows: pd.DataFrame) -> pd.DataFrame:
    """[time, series] at some of the times: the mean over levels, members and issues."""
    times = rows["time"].dropna().unique()
    rows = rows[rows["time"].isin(times[:: len(times) // ROWS_COMPARED | 1])]
    weight = rows["probability"].fillna(1.0).where(rows["mw"].notna())
    sums = pd.DataFrame({"mw": rows["mw"] * weight, "weight": weight}).groupby([rows["time"], rows["series"]]).sum()
    return (sums["mw"] / sums["weight"]).unstack()


def _doubt_named_totals(
    values: pd.DataFrame, file: str, report: Report, separate: Collection[str], guessed: Collection[str]
) -> None:
    """A total may also hold losses, or parts that the file does not list."""
    totals = [name for name in values.columns if says_total(name)]
    parts = values.drop(columns=totals).sum(axis=1, min_count=1)
    for name in [name for name in totals if name not in separate] if parts.notna().any() else ():
        is_close = ((values[name] - parts).abs() <= 0.05 * values[name]).mean() >= SHARE_THAT_MUST_AGREE
        if is_close or (name in guessed and values[name].mean() >= values.mean().max()):
            message = f"{name} looks like a total that holds the other series, though it is not exactly their sum"
            report.error(message, file, f"Leave out the total or the parts with ignore = [...]. {SEPARATE}")
        elif name.lower() in ("total", "sum"):
            report.warnings.append(f"{file}: {name} is added to the other series; remove it if it is their sum")
