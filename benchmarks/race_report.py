"""The tables and the cost-against-time plot of the races that race.py saved."""

import argparse
import math
from pathlib import Path

from cases import CASES, print_header, print_row
from traces import ANNEAL, HIGHS, PYPSA, SHARES, Races, Trace, read_races

COLOURS = {ANNEAL: "#0072b2", HIGHS: "#d55e00", PYPSA: "#009e73"}
FLOOR_PERCENT, CEILING_PERCENT = 0.001, 100.0
"""A log axis has no zero: plans beyond these are drawn on them."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", type=Path, nargs="+", help="of a case in several files, the last counts")
    parser.add_argument("--plot", type=Path, metavar="PNG")
    arguments = parser.parse_args()
    try:
        saved = {name: race for path in arguments.traces for name, race in read_races(path).items()}
    except (OSError, ValueError) as error:
        parser.error(f"cannot read the traces: {error}")
    races = {name: saved[name] for name in CASES if name in saved}
    print_races(races)
    if arguments.plot:
        plot(races, arguments.plot)


def print_races(races: Races) -> None:
    print_header("case", "within", ANNEAL, HIGHS, "PyPSA, without model building")
    for name, race in races.items():
        for share in SHARES:
            goal = CASES[name].reference * (1 + share)
            ours_s = race[ANNEAL].seconds_to(goal)
            peers = (versus(ours_s, race[peer], goal) if peer in race else "" for peer in (HIGHS, PYPSA))
            within = f"{share:.1%}" + " of a bound" * CASES[name].is_bound
            print_row(name, within, time_text(race[ANNEAL], goal), *peers)
    print()
    print_header("case", "solver", "last objective", "above anneal's", "ran", "ended", "model building")
    for name, race in races.items():
        ours = race[ANNEAL].objective
        for solver, trace in race.items():
            objective = f"{trace.objective:,.0f}" if trace.objective else "no plan"
            above = f"{trace.objective / ours - 1:+z.3%}" if trace.objective and ours and solver != ANNEAL else ""
            building = "" if trace.build_s is None else f"{trace.build_s:.1f} s"
            print_row(name, solver, objective, above, f"{trace.seconds:.1f} s", trace.ended, building)


def time_text(trace: Trace, goal: float) -> str:
    seconds = trace.seconds_to(goal)
    return f"not in {trace.seconds:.3g} s" if seconds is None else f"{seconds:.3g} s"


def versus(ours_s: float | None, peer: Trace, goal: float) -> str:
    peer_s, text = peer.seconds_to(goal), time_text(peer, goal)
    if peer_s is None:
        if peer.ended != "time limit":
            return f"{text} ({peer.ended})"
        return f"{text} (over {peer.seconds / ours_s:,.1f}x)" if ours_s and ours_s < peer.seconds else text
    if ours_s is None:
        return f"{text} (**anneal loses**)"
    return f"{text} ({peer_s / ours_s:,.1f}x{', **anneal loses**' * (peer_s < ours_s)})"


def plot(races: Races, path: Path) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from PIL import Image

    columns = min(len(races), 3 if len(races) <= 9 else 4)
    rows = math.ceil(len(races) / columns)
    figure = Figure((max(3.1 * columns, 7), 2.2 * rows + 0.9), dpi=100, layout="constrained")
    first = None
    for index, (name, race) in enumerate(races.items(), 1):
        axes = figure.add_subplot(rows, columns, index, sharex=first, xscale="log", yscale="log")
        first = first or axes
        draw_race(axes, name, race)
    figure.supxlabel("seconds, without PyPSA's model building; a cross marks the end of a run", fontsize=10)
    figure.supylabel("cost above the reference", fontsize=10)
    handles = [Line2D([], [], color=colour, label=solver) for solver, colour in COLOURS.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    # A palette makes the file a third of the size.
    picture = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def draw_race(axes, name: str, race: dict[str, Trace]) -> None:
    case = CASES[name]
    for share in SHARES:
        axes.axhline(100 * share, color="0.75", linewidth=0.8, linestyle="--")
    for solver, trace in race.items():
        if trace.points:
            seconds, objectives = zip(*trace.points, (trace.seconds, trace.objective), strict=True)
            above = [min(max(100 * (cost / case.reference - 1), FLOOR_PERCENT), CEILING_PERCENT) for cost in objectives]
            axes.step(seconds, above, where="post", color=COLOURS[solver], marker="x", markevery=[-1])
        elif trace.seconds:
            axes.plot(trace.seconds, CEILING_PERCENT, "x", color=COLOURS[solver])
    axes.set_title(name.removeprefix("pglib-uc/") + " (bound)" * case.is_bound, fontsize=9)
    axes.set_ylim(FLOOR_PERCENT / 2, CEILING_PERCENT * 2)
    labels = [f"≤{FLOOR_PERCENT:g}%", "0.01%", "0.1%", "1%", "10%", f"≥{CEILING_PERCENT:g}%\nor none"]
    axes.set_yticks([FLOOR_PERCENT, 0.01, 0.1, 1, 10, CEILING_PERCENT], labels)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    main()
