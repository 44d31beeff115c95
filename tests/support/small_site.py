"""A site of a few lines, for tests that run a whole day."""

import pandas as pd

import gridanneal

UNIT = {"min_mw": 0, "max_mw": 100, "cost_per_mwh": 20, "start_cost": 0, "min_up_h": 1, "min_down_h": 1}
DAY, NEXT_DAY = "2030-01-01", "2030-01-02"


def series(mw, name="load", start=DAY, minutes=60):
    times = pd.date_range(start, periods=len(mw), freq=f"{minutes}min", tz="UTC")
    return pd.DataFrame({"time": times, "series": name, "mw": [float(value) for value in mw]})


def units_table(units):
    return pd.DataFrame([{"unit": f"u{index}"} | UNIT | unit for index, unit in enumerate(units)])


def write_site(folder, units=({},), demand=None, settings="", **tables):
    """By default: one unit, 50 MW for two days, and only the `expected` model on `milp`."""
    folder.mkdir(exist_ok=True)
    (folder / "gridanneal.toml").write_text(f'timezone = "UTC"\nmodels = ["expected"]\nsolvers = ["milp"]\n{settings}')
    tables = {"units": units_table(units), "demand": series([50] * 48) if demand is None else demand} | tables
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def small_result(mw=50, day=DAY):
    site = gridanneal.site_from_frames({"timezone": "UTC"}, units_table([{}]), series([mw] * 24, start=day))
    return gridanneal.solve(site, day, models=["expected"], solvers=["milp"])


def contents(folder):
    """Every file and folder below `folder`, hidden ones too."""
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def replace_solver(monkeypatch, name, solver):
    from gridanneal.planning import candidates
    from gridanneal.solvers import load_solver

    monkeypatch.setattr(candidates, "load_solver", lambda asked: solver if asked == name else load_solver(asked))


def broken_solver(problem, model, options):
    raise RuntimeError("the fridge\nis warm")
