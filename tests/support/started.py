"""Starts a site from files as `init` does, and settles its TO DOs as a user would."""

import re
from datetime import date

import pandas as pd

from gridanneal.inputs.scaffold import start_site
from gridanneal.inputs.site import day_inputs, read_site

DAY = date(2030, 1, 14)


def started(folder, files, timezone="Europe/Berlin", ask=None, **csv):
    """`files` gives each file's columns. Returns the site's folder."""
    for name, columns in files.items():
        pd.DataFrame(columns).to_csv(folder / name, index=False, **csv)
    start_site(folder / "site", [folder / name for name in files], timezone, ask)
    return folder / "site"


def settle(site, *labels):
    """Takes the # off the lines of the choices whose labels begin so. Each label takes the first that is left."""
    text = (site / "gridanneal.toml").read_text(encoding="utf-8")
    for label in labels:
        choice = re.search(rf"^## {re.escape(label)}.*\n((?:# \S+ = .*\n)+)", text, re.MULTILINE)
        assert choice, text
        text = text[: choice.start()] + re.sub("(?m)^# ", "", choice[1]) + text[choice.end() :]
    (site / "gridanneal.toml").write_text(text, encoding="utf-8")
    return site


def energies(site, day=DAY):
    """MWh by kind, with the median of any quantiles."""
    inputs = day_inputs(read_site(site, day), day)
    rows = inputs.forecasts[inputs.forecasts["quantile"].fillna(0.5) == 0.5]
    sums = {**rows.groupby("kind")["mw"].sum(), "actual": inputs.actuals["mw"].sum()}
    return {kind: round(mw * inputs.step_h, 3) for kind, mw in sums.items() if mw}
