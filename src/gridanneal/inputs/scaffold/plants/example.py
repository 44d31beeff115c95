"""Invents a units table to start with."""

from gridanneal.inputs.site.diagnostics.plausibility import EXAMPLE_PREFIX

_MARGIN = 1.2
_HEADER = "unit,min_mw,max_mw,cost_per_mwh,start_cost,min_up_h,min_down_h,fuel,initial_h"
# Name, number, each one's share of the fleet, least load, cost per MWh, start cost per MW, hours up and down, state.
_EXAMPLES = (
    ("base", 3, 0.12, 0.4, 30, 80, 8, "coal", 24),
    ("mid", 4, 0.10, 0.3, 60, 40, 3, "gas", -24),
    ("peak", 4, 0.06, 0.1, 120, 10, 1, "gas", -24),
)


def example_units(peak_mw: float) -> str:
    """As CSV: a fleet that covers the peak, and can follow demand down to next to nothing."""
    rows = [_HEADER]
    for name, count, share, least, cost, start_cost, hours, fuel, initial_h in _EXAMPLES:
        max_mw = float(f"{_MARGIN * share * peak_mw:.2g}")
        sizes = f"{least * max_mw:.10g},{max_mw:.10g}"
        rest = f"{start_cost * max_mw:.10g},{hours},{hours},{fuel},{initial_h}"
        rows += [f"{EXAMPLE_PREFIX}{name} {n + 1},{sizes},{cost + 2 * n},{rest}" for n in range(count)]
    return "\n".join(rows) + "\n"
