"""The dispatch as a still picture, for places that run no script."""

import html
import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from gridanneal.outputs.report.formatting import time_axis
from gridanneal.outputs.report.layers import FuelPalette, Layer, dispatch_layers
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import plan_name, selected

_WIDTH, _HEIGHT = 960, 420
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 760, 44, 366
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def dispatch_svg(result: Result) -> str:
    """The selected plan's output, stacked by fuel against demand. It refers to nothing outside itself."""
    layers = dispatch_layers(result, FuelPalette())
    demand_mw = selected(result.balance)["demand_mw"].to_numpy()
    spans = _stacked(layers, len(demand_mw))
    shown_mw = np.concatenate([demand_mw, *(outer for _, outer in spans)])
    ticks_mw = round_ticks(min(shown_mw.min(), 0), max(shown_mw.max(), 0) or 1, 9)
    edges = np.linspace(_LEFT, _RIGHT, len(demand_mw) + 1).repeat(2)[1:-1]

    def height(mw: np.ndarray) -> np.ndarray:
        return np.interp(mw, ticks_mw[[0, -1]], [_BOTTOM, _TOP])

    def stairs(mw: np.ndarray) -> list[str]:
        return [f"{x:.1f},{y:.1f}" for x, y in zip(edges, height(mw).repeat(2), strict=True)]

    when = f", {result.day}" if result.day else ""
    title = f"{clipped(result.run['site'], 50)}{when}: {plan_name(result.run['selected'])}"
    parts = [
        text(_LEFT, 26, title, 'font-size="15" font-weight="bold"'),
        *_axes(result, ticks_mw, height),
        *(_hatching(layer) for layer in layers if layer.hatched),
        *(
            f'<polygon points="{" ".join(stairs(outer) + stairs(inner)[::-1])}" fill="{_fill(layer)}"/>'
            for layer, (inner, outer) in zip(layers, spans, strict=True)
        ),
        f'<polyline points="{" ".join(stairs(demand_mw))}" fill="none" stroke="#000" stroke-width="2"/>',
        *_legend(layers),
    ]
    return picture(_WIDTH, _HEIGHT, parts)


def picture(width: int, height: int, parts: list[str]) -> str:
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        ' font-family="sans-serif" font-size="13" fill="#222" role="img">'
    )
    return "\n".join([opening, '<rect width="100%" height="100%" fill="#fff"/>', *parts, "</svg>"])


def _stacked(layers: list[Layer], steps: int) -> list[tuple[np.ndarray, np.ndarray]]:
    above, below, spans = np.zeros(steps), np.zeros(steps), []
    for layer in layers:
        side = below if layer.mw.sum() < 0 else above
        spans.append((side.copy(), side + layer.mw))
        side += layer.mw
    return spans


def round_ticks(low: float, high: float, count: int) -> np.ndarray:
    rough = (high - low) / count
    size = next(size for size in np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(rough)) if size >= rough)
    return np.arange(math.floor(low / size + 1e-6), math.ceil(high / size) + 1) * size


def _axes(result: Result, ticks_mw: np.ndarray, height: Callable[[np.ndarray], np.ndarray]) -> Iterator[str]:
    for mw, y in zip(ticks_mw, height(ticks_mw), strict=True):
        yield f'<path d="M{_LEFT},{y:.1f}H{_RIGHT}" stroke="#ddd"/>'
        yield text(_LEFT - 8, y + 4, f"{mw:,.10g}", 'text-anchor="end"')
    axis = time_axis(result)
    steps = len(axis["labels"])
    for step in range(0, steps, max(1, round(steps / 8))):
        x = _LEFT + (_RIGHT - _LEFT) * step / steps
        yield f'<path d="M{x:.1f},{_BOTTOM}v5" stroke="#666"/>'
        yield text(x, _BOTTOM + 19, axis["labels"][step], 'text-anchor="middle"')
    yield text((_LEFT + _RIGHT) / 2, _HEIGHT - 12, axis["title"], 'text-anchor="middle"')
    yield text(-(_TOP + _BOTTOM) / 2, 16, "Power (MW)", 'text-anchor="middle" transform="rotate(-90)"')


def _legend(layers: list[Layer]) -> Iterator[str]:
    x = _RIGHT + 16
    yield f'<path d="M{x},{_TOP + 7}h14" stroke="#000" stroke-width="2"/>'
    yield text(x + 20, _TOP + 12, "Demand")
    for row, layer in enumerate(sorted(layers, key=lambda layer: (layer.mw.sum() < 0, -layer.rank)), start=1):
        yield f'<rect x="{x}" y="{_TOP + 20 * row}" width="14" height="14" fill="{_fill(layer)}"/>'
        yield text(x + 20, _TOP + 20 * row + 12, clipped(layer.name, 22))


def _hatching(layer: Layer) -> str:
    return (
        f'<pattern id="hatch{layer.rank}" width="5" height="5" patternUnits="userSpaceOnUse"'
        f' patternTransform="rotate(45)"><rect width="2" height="5" fill="{layer.colour}"/></pattern>'
    )


def _fill(layer: Layer) -> str:
    return f"url(#hatch{layer.rank})" if layer.hatched else layer.colour


def clipped(words: str, length: int) -> str:
    return words if len(words) <= length else words[: length - 1] + "…"


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{html.escape(_NOT_IN_XML.sub(" ", words))}</text>'
