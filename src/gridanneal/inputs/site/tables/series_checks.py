"""Checks and corrections of time series: small negatives, duplicates, probabilities, quantiles and totals."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.findings import FindingLog, header_column, listed, show
from gridanneal.inputs.site.mapping.table import Table
from gridanneal.inputs.site.mapping.totals import ROWS_COMPARED, SEPARATE, SHARE_THAT_MUST_AGREE, totals_among
from gridanneal.inputs.site.vocabulary import says_total

FORMS = ("point", "probability", "quantile", "member")
_PROBABILITY_TOLERANCE = 1.001e-3
"""Lets 0.333 three times pass."""
_SHARE_OF_PEAK = 0.02
_CROSSING_OF_BAND = 0.25
_CROSSING_OF_LEVEL = (0.001, 0.05)
"""A slight crossing is within a share of the series' usual band, held between these shares of its usual level."""


def zero_small_negatives(renewables: Table, actuals: Table, findings: FindingLog) -> None:
    """Reads as 0 the little power that an idle wind or solar farm draws. Call before `index_series`.

    A value further below 0 than 2% of its series' peak stays a fault.
    """
    names = set(renewables.frame["series"].unique())
    # A sentinel among the actuals is no peak: beside 99999, a -999 would pass for a small draw.
    highest_mw = 2 * renewables.frame["mw"].groupby(renewables.frame["series"]).max()
    for table in (renewables, actuals):
        rows = table.frame
        if not (rows["mw"] < 0).any():
            continue
        valid_mw = rows["mw"].where(~table.faulty("mw"))
        peak_mw = valid_mw.groupby(rows["series"]).transform("max")
        peak_mw = peak_mw.clip(upper=rows["series"].map(highest_mw[highest_mw > 0]).astype(float))
        small = (rows["mw"] < 0) & (rows["mw"] >= -_SHARE_OF_PEAK * peak_mw) & rows["series"].isin(names)
        if not small.any():
            continue
        findings.warnings.append(
            f"{table.label}: {small.sum():,} small negative values of {listed(rows['series'][small].unique())} "
            f"(down to {show(float(rows['mw'][small].min()))} MW) are read as 0"
        )
        table.frame = rows.assign(mw=rows["mw"].mask(small, 0.0))
        others = rows.index[~small]
        faults = [fault.among(others) if fault.column == "mw" else fault for fault in table.faults]
        table.faults = [fault for fault in faults if len(fault.rows)]


def check_series(table: Table, findings: FindingLog) -> None:
    """Flags faulty rows, drops what one file repeats of another, and adds `form`, a position in FORMS."""
    rows = table.frame
    given = rows[list(FORMS[1:])].notna().to_numpy()
    table.frame = rows = rows.assign(form=np.where(given.any(axis=1), given.argmax(axis=1) + 1, 0))
    remedy = "Fill only one of probability, quantile and member"
    table.flag(rows[given.sum(axis=1) > 1], "the row is in several forms at once", None, remedy)
    if rows["issued_at"].notna().any():
        undated = rows["issued_at"].isna() & rows["issued_at"].notna().groupby(rows["file"]).transform("any")
        template = "the value is missing, though other rows have one"
        table.flag(rows[undated & ~table.faulty("issued_at")], template, "issued_at", "Fill it in")
    rows = rows[~table.faulty("time", "series", "issued_at")]
    rows = rows.assign(group=rows.groupby(["series", "time", "issued_at"], dropna=False, sort=False).ngroup())
    if rows["file"].nunique() > 1:
        rows = _resolve_overlaps(table, rows)
    rows = _one_form_each(table, rows)
    _check_repeats(table, rows[rows["form"] != FORMS.index("probability")])
    _check_probabilities(table, rows[rows["form"] == FORMS.index("probability")])
    _check_quantiles(table, rows[rows["form"] == FORMS.index("quantile")], findings)


def _resolve_overlaps(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Files that agree count once. Where they differ, nothing says which is right."""
    shared = rows[rows.groupby("group")["file"].transform("nunique") > 1]
    if shared.empty:
        return rows
    empty = shared["mw"].isna() & ~table.faulty("mw")[shared.index]  # An actual that was not yet measured.
    dropped, shared = shared.index[empty], shared[~empty]
    digests = pd.util.hash_pandas_object(shared[["mw", *FORMS[1:]]], index=False)
    shared = shared.assign(digest=digests.groupby([shared["group"], shared["file"]]).transform("sum"))
    repeated = shared["file"] != shared.groupby(["group", "digest"])["file"].transform("first")
    dropped, shared = dropped.union(shared.index[repeated]), shared[~repeated]
    shared = shared.assign(other=shared.groupby("group")["file"].transform("first"))
    clashes = shared[shared["file"] != shared["other"]]
    remedy = "Remove one of them or, for forecasts, add an issued_at column so that the newer one is used"
    table.flag(clashes.drop_duplicates(["group", "file"]), "duplicate: {other} has other values for this", "mw", remedy)
    table.frame = table.frame.drop(dropped)
    return rows[~rows.index.isin(dropped) & ~rows["group"].isin(clashes["group"])]


def _one_form_each(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    if rows["form"].nunique() < 2:
        return rows
    widest = rows.groupby("group")["form"].transform("max")
    odd = rows["form"] != widest
    unreadable = table.faulty(*FORMS[1:])[rows.index]
    for form, column in enumerate(FORMS[1:], start=1):
        template = "the value is missing (empty or NaN), though other rows of this series and time have one"
        table.flag(rows[odd & (widest == form) & ~unreadable], template, column, "Fill it in, or remove the row")
    return rows[~rows["group"].isin(rows["group"][odd])]


def _check_repeats(table: Table, rows: pd.DataFrame) -> None:
    key = ["group", "quantile", "member"]
    if rows["group"].is_unique:
        return
    rows = rows[rows.duplicated(key, keep=False) & ~table.faulty(*FORMS[1:])[rows.index]]
    rows = rows.assign(first=rows.groupby(key, dropna=False)["row"].transform("first"))
    remedy = "Keep one row, or tell forecasts apart by issued_at, probability, quantile or member"
    table.flag(rows[rows.duplicated(key)], "duplicate of row {first}", "time", remedy)


def _check_probabilities(table: Table, rows: pd.DataFrame) -> None:
    total = rows.groupby("group")["probability"].transform("sum")
    wrong = (total - 1).abs() > _PROBABILITY_TOLERANCE
    if wrong.any():
        rows = rows.assign(total=total, twins=rows.duplicated(["group", "mw", "probability"]))[wrong]
        twins = rows.groupby("group")["twins"].transform("any") & (rows["total"] > 1)
        rows = rows.assign(hint=np.where(twins, "; there are duplicate rows", ""))
        template = "the probabilities add up to {total}, not 1{hint}"
        remedy = "Correct them, and look for a missing or repeated level"
        table.flag(rows.drop_duplicates("group"), template, "probability", remedy)
    table.frame.loc[total.index[~wrong], "probability"] /= total[~wrong]


def _check_quantiles(table: Table, rows: pd.DataFrame, findings: FindingLog) -> None:
    """Quantiles that are fitted one by one can cross a little, and are sorted. A gross crossing is a wrong label."""
    if rows.empty:
        return
    rows = rows.sort_values(["group", "quantile", "mw"])
    rows = rows.join(rows.groupby("group")[["quantile", "mw"]].shift().add_prefix("lower_"))
    crossed = rows["mw"] < rows["lower_mw"]
    if not crossed.any():
        return
    step_mw = rows.groupby("group")["mw"]
    top_mw = step_mw.transform("max")
    band_mw, level_mw = (
        mw.where(mw > 0).groupby(rows["series"]).transform("median")
        for mw in (top_mw - step_mw.transform("min"), top_mw)
    )
    slight_mw = (_CROSSING_OF_BAND * band_mw).clip(*(share * level_mw for share in _CROSSING_OF_LEVEL))
    is_gross = (step_mw.cummax() - rows["mw"] > slight_mw) | table.faulty()[rows.index]
    gross = is_gross.groupby(rows["group"]).transform("any")
    template = "quantile {quantile} is {mw} MW, below quantile {lower_quantile} at {lower_mw} MW"
    remedy = "A quantile is the chance of staying below its value. If yours is that of exceeding it, P10 is 0.9"
    table.flag(rows[crossed & gross], template, "mw", remedy)
    if len(slight := rows[crossed.groupby(rows["group"]).transform("any") & ~gross]):
        table.frame.loc[slight.index, "mw"] = slight.sort_values(["group", "mw"])["mw"].to_numpy()
        findings.warnings.append(
            f"{table.label}: the quantiles of {listed(slight['series'].unique())} cross slightly, and are sorted, "
            f"at {listed(slight['time'].drop_duplicates().sort_values(ascending=False))}"
        )


def drop_totals(table: Table, findings: FindingLog, located: set[str]) -> None:
    """Keeps a series that is the total of others from being added to them."""
    rows = table.frame
    if len(series := rows["series"].dropna().unique()) < 2 or located.issuperset(series):
        return
    values = _central_values(rows)
    firsts = rows.drop_duplicates("series")
    headers = dict(zip(firsts["series"], firsts.get(header_column("mw"), firsts["series"]).fillna(""), strict=True))
    errors_before = len(findings.errors)
    if left_out := totals_among(values, table.label, findings, headers=headers, exempt={*table.separate, *located}):
        table.frame = rows[~rows["series"].isin(left_out)]
        table.faults = [kept for fault in table.faults if len((kept := fault.among(table.frame.index)).rows)]
    if len(findings.errors) == errors_before:
        _check_named_totals(values.drop(columns=left_out), table, findings)


def _central_values(rows: pd.DataFrame) -> pd.DataFrame:
    """[time, series] at some of the times: the mean over levels, members and issues."""
    times = rows["time"].dropna().unique()
    rows = rows[rows["time"].isin(times[:: len(times) // ROWS_COMPARED | 1])]
    weight = rows["probability"].fillna(1.0).where(rows["mw"].notna())
    sums = pd.DataFrame({"mw": rows["mw"] * weight, "weight": weight}).groupby([rows["time"], rows["series"]]).sum()
    return (sums["mw"] / sums["weight"]).unstack()


def _check_named_totals(values: pd.DataFrame, table: Table, findings: FindingLog) -> None:
    """Checks series that are named as totals but are no exact sum: they may hold losses, or unlisted parts."""
    totals = [name for name in values.columns if says_total(name)]
    parts = values.drop(columns=totals).sum(axis=1, min_count=1)
    for name in [name for name in totals if name not in table.separate] if parts.notna().any() else ():
        is_close = ((values[name] - parts).abs() <= 0.05 * values[name]).mean() >= SHARE_THAT_MUST_AGREE
        if is_close or (name in table.guessed and values[name].mean() >= values.mean().max()):
            message = f"{name} looks like a total that holds the other series, though it is not exactly their sum"
            findings.error(message, table.label, f"Leave out the total or the parts with ignore = [...]. {SEPARATE}")
        elif name.lower() in ("total", "sum"):
            findings.warnings.append(
                f"{table.label}: {name} is added to the other series; remove it if it is their sum"
            )
