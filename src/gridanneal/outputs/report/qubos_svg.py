"""The heat maps and the samplers' progress as a still picture, for places that run no script."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridanneal.outputs.report.qubos import SHADES, qubos_view
from gridanneal.outputs.report.svg import clipped, picture, round_ticks, text
from gridanneal.outputs.results import Result

_COLUMNS, _PANEL_WIDTH, _PANEL_HEIGHT = 3, 320, 330
_MAP_SIDE = 264
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 306, 34, 210


def qubos_svg(result: Result) -> str | None:
    """None if the result holds no QUBO."""
    if not (view := qubos_view(result)):
        return None
    panels = [_heat_map(each) for each in view["maps"]]
    panels += [iter(())] * (-len(panels) % _COLUMNS) + [_progress(each) for each in view["progress"]]
    parts = []
    for index, panel in enumerate(panels):
        row, column = divmod(index, _COLUMNS)
        parts += [f'<g transform="translate({column * _PANEL_WIDTH} {row * _PANEL_HEIGHT})">', *panel, "</g>"]
    return picture(_COLUMNS * _PANEL_WIDTH, -(-len(panels) // _COLUMNS) * _PANEL_HEIGHT, parts)


def _heat_map(heat_map: dict[str, Any]) -> Iterator[str]:
    rows = heat_map["rows"]
    yield text(16, 20, clipped(heat_map["name"], 42), 'font-weight="bold" font-size="12"')
    yield text(16, 38, heat_map["note"], 'font-size="11" fill="#555"')
    yield f'<g transform="translate(16 48) scale({_MAP_SIDE / len(rows):.4f})" shape-rendering="crispEdges">'
    for digit, shade in enumerate(SHADES, start=1):
        runs = [(run, y) for y, row in enumerate(rows) for run in re.finditer(f"{digit}+", row)]
        cells = "".join(f"M{run.start()},{y}h{len(run[0])}v1H{run.start()}" for run, y in runs)
        yield f'<path d="{cells}" fill="{shade}"/>'
    yield f'</g><rect x="16" y="48" width="{_MAP_SIDE}" height="{_MAP_SIDE}" fill="none" stroke="#888"/>'


def _progress(panel: dict[str, Any]) -> Iterator[str]:
    objectives = np.array([line["values"] for line in panel["lines"]], float)
    low, high, last = np.nanmin(objectives), np.nanmax(objectives), objectives.shape[1] - 1
    ticks = round_ticks(low, max(high, low + max(1e-4 * abs(low), 1.0)), 5)
    x = np.linspace(_LEFT, _RIGHT, last + 1)
    yield text(16, 20, f"{panel['model']}: objective of the best plan", 'font-weight="bold" font-size="12"')
    for tick, y in zip(ticks, np.linspace(_BOTTOM, _TOP, len(ticks)), strict=True):
        yield f'<path d="M{_LEFT},{y:.1f}H{_RIGHT}" stroke="#ddd"/>'
        yield text(_LEFT - 6, y + 4, f"{tick:,.12g}", 'text-anchor="end" font-size="11"')
    for answered in range(0, last + 1, -(-last // 5)):
        yield text(x[answered], _BOTTOM + 16, str(answered), 'text-anchor="middle" font-size="11"')
    yield text((_LEFT + _RIGHT) / 2, _BOTTOM + 32, panel["axis"]["title"], 'text-anchor="middle" font-size="11"')
    for row, (line, values) in enumerate(zip(panel["lines"], objectives, strict=True)):
        y, known = np.interp(values, ticks[[0, -1]], [_BOTTOM, _TOP]), ~np.isnan(values)
        points = " ".join(f"{at:.1f},{height:.1f}" for at, height in zip(x[known], y[known], strict=True))
        stroke = f'fill="none" stroke="{line["colour"]}" stroke-width="2" stroke-dasharray="{line.get("dash", "none")}"'
        yield f'<polyline points="{points}" {stroke}/><path d="M{_LEFT},{_BOTTOM + 46 + 14 * row}h18" {stroke}/>'
        yield text(_LEFT + 24, _BOTTOM + 50 + 14 * row, clipped(line["name"], 30), 'font-size="11"')
