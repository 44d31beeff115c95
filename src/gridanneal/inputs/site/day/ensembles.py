"""Keeps the members of an ensemble paired across its series where some are missing."""

import re

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import listed


def with_members_paired(forecasts: pd.DataFrame, horizon: Horizon, warnings: list[str]) -> pd.DataFrame:
    """A member that one series lacks in a step is left out of that step in all, as only like members move together."""
    warnings += _uneven_quantiles(forecasts[forecasts["form"] == "quantile"])
    rows = forecasts[forecasts["form"] == "member"]
    if rows.empty:
        return forecasts
    if spellings := _other_spellings(rows):
        forecasts = forecasts.assign(member=forecasts["member"].replace(spellings))
        rows = forecasts.loc[rows.index]
    dropped, added = rows.index[:0], []
    for ensemble in _ensembles(rows):
        own = rows[rows["series"].isin(ensemble)]
        (series, names), (member, members) = (pd.factorize(own[key].to_numpy(object)) for key in ("series", "member"))
        step = own["step"].to_numpy()
        given = np.zeros((len(names), len(members), horizon.steps), dtype=bool)
        given[series, member, step] = True
        if given.all():
            continue
        common, anywhere = np.asarray(given.all(axis=0)), given.any(axis=0)
        # Too few members would be no spread: there the missing ones take their series' mean instead.
        enough = 2 * common.sum(axis=0) >= anywhere.sum(axis=0)
        dropped = dropped.append(own.index[enough[step] & ~common[member, step]])
        warning = (
            f"{listed(names[~given.all(axis=(1, 2))])}: the ensemble lacks member "
            f"{listed(members[~common.all(axis=1)])} at {horizon.show_runs(np.flatnonzero(~common.all(axis=0)))}. "
            f"There {listed(names)} {'use only the members that all have' if len(names) > 1 else 'uses the others'}"
        )
        if not enough.all():
            series, member, step = np.nonzero(~given & anywhere & ~enough)
            cells = own.assign(mw=own.groupby(["series", "step"])["mw"].transform("mean"))
            missing = pd.DataFrame({"series": names[series], "step": step, "member": members[member]})
            added.append(missing.merge(cells.drop_duplicates(["series", "step"]).drop(columns="member")))
            warning += ", or, where those are under half, a series' mean for each that it lacks"
        warnings.append(warning)
    forecasts = pd.concat([forecasts.drop(dropped), *added], ignore_index=True)
    return forecasts.sort_values(["kind", "series", "step"], kind="stable", ignore_index=True) if added else forecasts


def _other_spellings(rows: pd.DataFrame) -> dict[str, str]:
    """Maps 1.0 or 01 to the 1 of another series. A column with empty cells is often written with decimals."""
    members = rows[["series", "member"]].drop_duplicates()
    members = members.assign(number=members["member"].map(lambda name: re.sub(r"^0*(\d+)(\.0*)?$", r"\1", name)))
    if members.duplicated(["series", "number"]).any():
        return {}
    first = members.groupby("number")["member"].transform("first")
    return {name: usual for name, usual in zip(members["member"], first, strict=True) if name != usual}


def _ensembles(rows: pd.DataFrame) -> list[list[str]]:
    """A series belongs to a larger ensemble if it has at least half of its members' names."""
    members_of = {str(name): set(own) for name, own in rows.groupby("series")["member"].unique().items()}
    ensembles: dict[str, list[str]] = {}
    for name in sorted(members_of, key=lambda name: -len(members_of[name])):
        alike = (
            first for first in ensembles if 2 * len(members_of[first] & members_of[name]) >= len(members_of[first])
        )
        ensembles.setdefault(next(alike, name), []).append(name)
    return list(ensembles.values())


def _uneven_quantiles(rows: pd.DataFrame) -> list[str]:
    """A lost quantile shifts a distribution, and no sum gives it away as it would with probabilities."""
    if rows.empty:
        return []
    sizes = rows.groupby(["series", "step"]).size().groupby("series").nunique()
    uneven = sizes.index[sizes > 1]
    return [f"{listed(uneven)}: some steps have fewer quantiles than others"] if len(uneven) else []
