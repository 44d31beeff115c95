"""Weights that make the recourse model mind its worst outcomes: conditional value at risk (CVaR), step by step."""

from dataclasses import replace

import numpy as np

from gridanneal.model import Bools, Fleet, Floats, Outcomes


def tail_weights(probability: Floats, badness: Floats, level: float) -> Floats:
    """[outcome, step]: the distribution within each step's worst `1 - level` share."""
    order = np.argsort(-badness, axis=0, kind="stable")
    reached = np.minimum(np.take_along_axis(probability, order, axis=0).cumsum(axis=0), 1 - level)
    weights = np.empty(probability.shape)
    np.put_along_axis(weights, order, np.diff(reached, axis=0, prepend=0.0) / (1 - level), axis=0)
    return weights


def with_risk(outcomes: Outcomes, fleet: Fleet, weight: float, level: float) -> Outcomes:
    """Outcomes are ranked before any plan exists, so by the MW that they ask of the fleet and not by their cost."""
    if weight == 0:
        return outcomes
    strain_mw = outcomes.residual_mw
    if outcomes.failed.size:
        needed_mw = fleet.available_mw * _in_merit(fleet, strain_mw.max(axis=0))
        strain_mw = strain_mw + np.einsum("otu,ut->ot", outcomes.failed, needed_mw)
    tail = tail_weights(outcomes.probability, strain_mw, level)
    return replace(outcomes, risk_weight=(1 - weight) * outcomes.probability + weight * tail)


def _in_merit(fleet: Fleet, residual_mw: Floats) -> Bools:
    """[unit, step]: the must-run units, and then the cheapest at full load, until the residual is met."""
    order = np.lexsort((fleet.full_load_cost_per_mwh, ~fleet.must_run))
    cheaper_mw = np.empty(fleet.available_mw.shape)
    cheaper_mw[order] = fleet.available_mw[order].cumsum(axis=0) - fleet.available_mw[order]
    return (cheaper_mw < residual_mw) | fleet.must_run[:, None]
