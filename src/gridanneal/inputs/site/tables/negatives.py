"""A wind or solar farm that stands still draws a little power. That is no fault in the file."""

from gridanneal.inputs.site.findings import Report, listed, show
from gridanneal.inputs.site.mapping.table import Table

_SHARE_OF_PEAK = 0.02


def zero_small_negatives(renewables: Table, actuals: Table, report: Report) -> None:
    """Call before `index_series`. A value further below 0 than 2% of its series' peak stays a fault."""
    names = set(renewables.frame["series"].unique())
    for table in (renewables, actuals):
        rows = table.frame
        if not (rows["mw"] < 0).any():
            continue
        sound_mw = rows["mw"].where(~table.faulty("mw"))
        peak_mw = sound_mw.groupby(rows["series"]).transform("max")
        small = (rows["mw"] < 0) & (rows["mw"] >= -_SHARE_OF_PEAK * peak_mw) & rows["series"].isin(names)
        if not small.any():
            continue
        report.warnings.append(
            f"{table.label}: {small.sum():,} small negative values of {listed(rows['series'][small].unique())} "
            f"(down to {show(float(rows['mw'][small].min()))} MW) are read as 0"
        )
        table.frame = rows.assign(mw=rows["mw"].mask(small, 0.0))
        others = rows.index[~small]
        faults = [fault.among(others) if fault.column == "mw" else fault for fault in table.faults]
        table.faults = [fault for fault in faults if len(fault.rows)]
