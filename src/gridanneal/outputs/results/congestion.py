"""Which lines bind in the selected plan, summed up by line and put in words."""

import pandas as pd

from gridanneal.outputs.results.result import Result
from gridanneal.outputs.results.rows import selected
from gridanneal.util.text import name_some


def binding_lines(result: Result) -> pd.DataFrame:
    """A row for each line that ever binds, indexed by its name: overloads first, and then by shadow price."""
    flows, step_h = selected(result.flows), result.run["step_h"]
    rows = flows[flows["binds"]].sort_values(["overload_mw", "shadow_price"], ascending=False, kind="stable")
    by_line = rows.groupby("line", sort=False)
    totals = {
        "h": by_line.size() * step_h,
        "overload_mwh": by_line["overload_mw"].sum() * step_h,
        "saving_per_mw": by_line["shadow_price"].sum() * step_h,
        "highest_shadow_price": by_line["shadow_price"].max(),
    }
    worst_step = rows.drop_duplicates("line").set_index("line")[["from_bus", "to_bus", "mw", "limit_mw", "lost_line"]]
    return worst_step.assign(**totals).sort_values(["overload_mwh", "saving_per_mw", "h"], ascending=False)


def line_facts(result: Result) -> str | None:
    """None without lines."""
    if result.flows.empty:
        return None
    lines, count = binding_lines(result), len(selected(result.flows)) // result.run["steps"]
    if lines.empty:
        return "No line reaches a limit."
    names = [
        f"{name} ({h:.3g} h{'' if pd.isna(lost) else f', if {lost} is lost'})"
        for name, h, lost in zip(lines.index, lines["h"], lines["lost_line"], strict=True)
    ]
    return f"Lines at a limit, {len(lines):,} of {count:,}: {name_some(names)}."
