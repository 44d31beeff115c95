"""The paper's quality function and the time to solution (its section 3.5.1)."""

import math

_CONFIDENCE = 0.99


def quality(nu: float, cost: float, c_min: float, nu_crit: float) -> float:
    """f(nu, c): 1 for the optimum from a solver that never breaks a rule, 0 for a solver that always does."""
    tolerated = float(nu == 0) if nu_crit == 0 else math.exp(-nu / nu_crit) - nu * math.exp(-1 / nu_crit)
    return tolerated * (1 - abs(cost - c_min) / c_min) + 0.0  # no negative zero


def time_to_target_s(run_s: float, success_share: float) -> float:
    """The time for enough runs that one succeeds with 99% confidence. NaN if none was seen to."""
    if success_share == 0:
        return math.nan
    return run_s if success_share >= _CONFIDENCE else run_s * math.log(1 - _CONFIDENCE) / math.log(1 - success_share)
