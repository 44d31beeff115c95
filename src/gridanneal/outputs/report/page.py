"""The report as one file: its data, style and script are all inside, and its policy allows nothing else."""

import base64
import gzip
import hashlib
import html
import json
from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from gridanneal.errors import Finding, InputError, PlanningError
from gridanneal.outputs.report.day import day_view
from gridanneal.outputs.report.formatting import alert
from gridanneal.outputs.report.layers import FuelPalette, dispatch_layers
from gridanneal.outputs.report.overview import Overview
from gridanneal.outputs.report.svg import dispatch_svg
from gridanneal.outputs.results.ranges import read_quickly, result_folders
from gridanneal.util.atomic import replace_file

_SCRIPTS = ("elements.js", "charts.js", "network.js", "views.js")
_PAGE = """\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src {script_hash}; \
style-src {style_hash}; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{site}: gridanneal report</title>
<style>{style}</style>
</head>
<body>
<header><h1>{site}</h1><nav></nav></header>
<noscript><p>Open this file in a browser with JavaScript to see the whole report.</p>{still}</noscript>
<main></main>
<footer>Made by gridanneal. Money is in the site's currency. Every plan shown has passed the checker.</footer>
<script type="application/json" id="data">{data}</script>
<script>{script}</script>
</body>
</html>
"""


@dataclass(frozen=True)
class WrittenReport:
    file: Path
    warnings: tuple[str, ...]
    """What the report leaves out. The page says so too."""


def write_report(
    out: Path, first_day: date | None = None, last_day: date | None = None, file: Path | None = None
) -> WrittenReport:
    """Raises InputError when no result can be read, and PlanningError when the file cannot be written."""
    folders, notes = result_folders(out, first_day, last_day)
    palette, overview = FuelPalette(), Overview()
    days: dict[str, Any] = {}
    sites: dict[str, None] = {}
    unreadable: list[Finding] = []
    still = ""
    for folder in folders:
        try:
            result = read_quickly(folder)
        except InputError as error:
            unreadable += error.findings
            continue
        sites[result.run["site"]] = None
        layers = dispatch_layers(result, palette)
        view = day_view(result, layers, palette, len(folders))
        if len(folders) == 1:
            days[str(result.day)], still = view, dispatch_svg(result)
        else:
            days[str(result.day)] = _packed(view)
            overview.add(result, layers)
    if not days:
        raise InputError(unreadable)
    notes += [f"Left out: {finding}" for finding in unreadable]
    if len(sites) > 1:
        notes.append("These days belong to different sites, and the totals mix them.")
    data = {"alerts": [*map(alert, notes)], "overview": overview.view() if len(days) > 1 else None, "days": days}
    file = file or out / "report.html"
    page = _page(", ".join(sites), data, still)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        replace_file(file, page.encode(errors="replace"))
    except OSError as error:
        raise PlanningError(f"Cannot write the report to {file}: {error.strerror or error}.") from error
    return WrittenReport(file, tuple(notes))


def _page(site: str, data: dict[str, Any], still: str) -> str:
    assets = files("gridanneal.outputs.report") / "assets"
    script = "\n".join((assets / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    style = (assets / "report.css").read_text(encoding="utf-8")
    return _PAGE.format(
        site=html.escape(site),
        # Only "<" can end a script element early.
        data=_json(data).replace("<", "\\u003c"),
        still=still,
        script=script,
        script_hash=_policy_hash(script),
        style=style,
        style_hash=_policy_hash(style),
    )


def _json(data: dict[str, Any]) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def _packed(view: dict[str, Any]) -> str:
    """The browser unpacks a day when it is opened."""
    return base64.b64encode(gzip.compress(_json(view).encode(), compresslevel=6, mtime=0)).decode()


def _policy_hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
