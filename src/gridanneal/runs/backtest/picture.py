"""The chart of cumulative realised cost by strategy."""

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from gridanneal.runs.backtest.summary import daily_costs

_COLOURS = {"point": "#D55E00", "expected": "#E69F00", "relaxed": "#CC79A7", "recourse": "#0072B2", "perfect": "black"}
_BEST_MARGIN_COLOUR, _OTHER_MARGIN_COLOUR = "#009E73", "#BBBBBB"


def cumulative_cost(days: pd.DataFrame, summary: pd.DataFrame, site_name: str) -> Figure:
    """Totals lie close together, so a second panel takes the cheapest strategy's cost off."""
    costs = daily_costs(days)
    starts = pd.to_datetime(costs.index)
    times = starts.append(starts[-1:] + pd.Timedelta(days=1))
    cheapest = costs.sum().idxmin()
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    figure.suptitle(f"{site_name}, {costs.index[0]} to {costs.index[-1]}, replayed on actuals")
    panels = {"Cumulative realised cost": costs, f"Above {cheapest}": costs.sub(costs[cheapest], axis=0)}
    for axes, (title, daily) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        lines = {}
        for name, best_margin in zip(summary["strategy"], summary["best_margin"], strict=True):
            colour = _BEST_MARGIN_COLOUR if best_margin else _COLOURS.get(name)
            label = "other margins" if colour is None else name + " (best in hindsight)" * best_margin
            style = {"color": colour, "linewidth": 1.8} if colour else {"color": _OTHER_MARGIN_COLOUR, "zorder": 1}
            (lines[label],) = axes.plot(times, [0.0, *daily[name].cumsum()], **style)
        dates = AutoDateLocator(minticks=2, maxticks=8)
        axes.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
        axes.yaxis.set_major_formatter(EngFormatter())
        axes.set(title=title, ylabel="cost, in the site's currency")
        axes.grid(alpha=0.3)
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=len(lines), frameon=False)
    return figure
