"""Networks built straight from numbers, for problems from `make_problem`."""

import itertools
from dataclasses import replace

import numpy as np

from gridanneal.model import Network, Outcomes


def with_network(problem, lines, units, series, *, stores=(), markets=(), security=False, overload_price=np.inf):
    """A line is a dict with `ends`, and optionally `name`, `reactance`, `limit_mw`, `reverse_limit_mw`, `emergency_mw`
    and `in_service`; the last four may be by step. `units`, `stores` and `markets` list their buses. `series` maps each
    name to a bus, or to shares by bus.
    """
    shares = {name: place if isinstance(place, dict) else {place: 1.0} for name, place in series.items()}
    located = [(name, bus, share) for name, by_bus in shares.items() for bus, share in by_bus.items()]
    ends = [bus for line in lines for bus in line["ends"]]
    buses = list(dict.fromkeys([*ends, *units, *stores, *markets, *(bus for _, bus, _ in located)]))

    def by_step(*keys, default=np.inf):
        values = [next((line[key] for key in keys if key in line), default) for line in lines]
        return np.array([np.broadcast_to(value, problem.steps) for value in values]).reshape(-1, problem.steps)

    network = Network(
        buses=tuple(map(str, buses)),
        lines=tuple(line.get("name", f"line{index + 1}") for index, line in enumerate(lines)),
        from_bus=[buses.index(bus) for bus in ends[::2]],
        to_bus=[buses.index(bus) for bus in ends[1::2]],
        susceptance=[1 / line.get("reactance", np.inf) for line in lines],
        limit_mw=by_step("limit_mw"),
        reverse_limit_mw=by_step("reverse_limit_mw", "limit_mw"),
        emergency_mw=by_step("emergency_mw", "limit_mw"),
        reverse_emergency_mw=by_step("emergency_mw", "reverse_limit_mw", "limit_mw"),
        in_service=by_step("in_service", default=True),
        contingency=[security and "reactance" in line for line in lines],
        overload_price=np.full(len(lines), overload_price),
        unit_bus=[buses.index(bus) for bus in units],
        store_bus=[buses.index(bus) for bus in stores],
        market_bus=[buses.index(bus) for bus in markets],
        located_series=tuple(name for name, _, _ in located),
        located_bus=[buses.index(bus) for _, bus, _ in located],
        located_share=[share for _, _, share in located],
    )
    return replace(problem, network=network, outcomes=_outcomes_by_series(problem))


def with_random_network(problem, seed, buses=5):
    """A ring with a chord, a parallel circuit, a spur, and a zone on a link. Limits bind, and some lines go out."""
    rng = np.random.default_rng(seed)
    peak_mw = max(problem.forecast.expected_mw[problem.forecast.is_demand].sum(axis=0).max(), 1.0)
    ends = [(bus, (bus + 1) % buses) for bus in range(buses)] + [(0, 2), (1, 0), (3, buses)]
    lines = [{"ends": pair, "reactance": rng.uniform(0.5, 2)} for pair in ends] + [{"ends": (1, buses + 1)}]
    lines[buses]["reactance"] *= -8 if seed % 4 == 1 else 1
    for line in lines:
        line["limit_mw"] = peak_mw * rng.uniform(0.15, 0.4) * np.where(rng.random(problem.steps) < 0.1, 0.6, 1.0)
        line["emergency_mw"] = 1.4 * line["limit_mw"]
        line["in_service"] = rng.random(problem.steps) > 0.04
    lines[-1]["reverse_limit_mw"] = 0.1 * peak_mw

    def somewhere(count):
        return rng.integers(buses + 2, size=count).tolist()

    series = {
        name: dict(enumerate(rng.dirichlet(np.full(buses + 2, 3.0)))) if is_demand else somewhere(1)[0]
        for name, is_demand in zip(problem.forecast.series, problem.forecast.is_demand, strict=True)
    }
    return with_network(
        problem,
        lines,
        somewhere(len(problem.fleet)),
        series,
        stores=somewhere(len(problem.storage)),
        markets=somewhere(len(problem.markets)),
        security=seed % 2 == 0,
        overload_price=0.2 * problem.shortfall_price if seed % 3 == 0 or problem.hard_balance else np.inf,
    )


def _outcomes_by_series(problem):
    """Every combination of levels and of failures."""
    forecast = problem.forecast
    rate = problem.outage_rate if problem.outage_rate.size else np.zeros(len(problem.fleet))
    series = np.arange(len(forecast.series))
    failures = itertools.product(*[[False, True] if one else [False] for one in rate])
    rows = list(itertools.product(itertools.product(*map(range, forecast.level_count)), failures))
    series_mw = np.stack([forecast.level_mw[series, :, levels] for levels, _ in rows], axis=1)
    chance = [
        forecast.probability[series, :, levels].prod(axis=0) * np.where(failed, rate, 1 - rate).prod()
        for levels, failed in rows
    ]
    loads = [forecast.net_load(series_mw[:, row]) for row in range(len(rows))]
    failed = np.array([[failed] * problem.steps for _, failed in rows]) if rate.any() else np.zeros((0, 0, 0))
    demand_mw, curtailable_mw = [load.demand_mw for load in loads], [load.curtailable_mw for load in loads]
    return Outcomes(demand_mw, curtailable_mw, chance, failed, series_mw=series_mw)
