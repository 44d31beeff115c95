"""A small pglib-uc case whose optimum can be worked out on paper."""

import json

OPTIMUM = 6450
"""base makes 80, 100 and 70 MW (900 + 1300 + 700); peak starts cold (2000) and makes 30 MW (1550)."""


def thermal(points, **fields):
    return {
        "must_run": 0,
        "power_output_minimum": points[0][0],
        "power_output_maximum": points[-1][0],
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), 100),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 2,
        "startup": [{"lag": 1, "cost": 100}, {"lag": 3, "cost": 2000}],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in points],
    } | fields


def small_case():
    running = {"unit_on_t0": 1, "time_up_t0": 5, "time_down_t0": 0, "power_output_t0": 60, "must_run": 1}
    return {
        "time_periods": 3,
        "demand": [90, 140, 80],
        "reserves": [5, 10, 5],
        "thermal_generators": {
            "base": thermal([(40, 400), (70, 700), (100, 1300)], **running),
            "peak": thermal([(20, 1050), (60, 3050)], time_down_minimum=3),
        },
        "renewable_generators": {"wind": {"power_output_minimum": [5, 0, 0], "power_output_maximum": [10, 10, 10]}},
    }


def write_case(folder, case=None):
    path = folder / "case.json"
    path.write_text(json.dumps(case or small_case()))
    return path
