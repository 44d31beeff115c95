"""How well the scenarios of a site foretold its actuals.

python benchmarks/calibration.py SITE [--start 2020-01-06] [--end 2020-12-31] [--every 1]
"""

import argparse
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from gridanneal.errors import InputError
from gridanneal.inputs.site import Site, read_site
from gridanneal.planning.prepare import prepare_day
from gridanneal.scenarios import score_day
from gridanneal.scenarios.scores import NET_LOAD, quantile_mw

UPPER_SHARES = (0.8, 0.9, 0.95, 0.99)


def day_scores(site: Site, day: date) -> pd.DataFrame:
    """With how often the net load stayed at or below its upper quantiles, and their mean pinball loss."""
    prepared = prepare_day(site, day)
    problem, actual_mw = prepared.problem, prepared.actual_mw
    scores = score_day(problem, actual_mw).assign(day=pd.Timestamp(day))
    if actual_mw is not None:
        forecast, outcomes, steps = problem.forecast, problem.outcomes, problem.published_steps
        unknown = np.isnan(actual_mw)
        net_mw = forecast.residual_sign @ np.where(unknown, forecast.expected_mw[:, :steps], actual_mw)
        is_net, losses_mw = scores["series"] == NET_LOAD, []
        for share in UPPER_SHARES:
            above_mw = net_mw - quantile_mw(outcomes.residual_mw.T, outcomes.probability.T, share)[:steps]
            above_mw = above_mw[~unknown.all(axis=0)]
            scores.loc[is_net, f"below_{share:.0%}"] = (above_mw <= 0).mean()
            losses_mw.append((above_mw * (share - (above_mw < 0))).mean())
        scores.loc[is_net, "pinball_mw"] = np.mean(losses_mw)
    return scores


def means(scores: pd.DataFrame, by: pd.Series) -> pd.DataFrame:
    sums = scores.drop(columns=["series", "day", "steps"]).mul(scores["steps"], axis=0)
    steps = scores["steps"].groupby(by, sort=False).sum()
    return sums.groupby(by, sort=False).sum(min_count=1).div(steps, axis=0).assign(steps=steps)


def report(site: Site, days: list[date]) -> str:
    scores = pd.concat([day_scores(site, day) for day in days], ignore_index=True) if days else pd.DataFrame()
    if scores.empty:
        return "None of these days has actuals."
    raw_site = site.with_settings(site.settings.model_copy(update={"history_days": 0}))
    raw = pd.concat([day_scores(raw_site, day) for day in days], ignore_index=True)
    scores["raw_abs_error_mw"] = raw["mean_abs_error_mw"]
    net = scores[scores["series"] == NET_LOAD]
    tables = [means(scores, scores["series"]), means(net, net["day"].dt.to_period("M").rename("net load in"))]
    lines = [table.round(3).to_string(na_rep="") for table in tables]
    windows = net.rolling("91D", on="day")["coverage_80"].mean()[net["day"] >= net["day"].min() + pd.Timedelta(days=90)]
    if len(windows):
        lines.append(f"The net load's coverage over any 91 days: {windows.min():.1%} to {windows.max():.1%}")
    return "\n\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--start", type=date.fromisoformat, default=date.min)
    parser.add_argument("--end", type=date.fromisoformat, default=date.max)
    parser.add_argument("--every", type=int, default=1, help="score one day in so many")
    arguments = parser.parse_args()
    try:
        site = read_site(arguments.site)
        days = [day for day in site.days() if arguments.start <= day <= arguments.end]
        print(report(site, days[:: max(arguments.every, 1)]))
    except InputError as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
