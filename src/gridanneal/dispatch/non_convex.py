"""What a cost curve that is not convex adds to its hull, for any programme whose outputs are priced at the hull."""

import numpy as np

from gridanneal.dispatch.lp_builder import Program
from gridanneal.model import Bools, Fleet, Floats, Ints


def add_cost_above_hull(program: Program, fleet: Fleet, where: Bools, floor_mw: Floats, weight: float) -> Ints:
    """Returns rows [unit, step], to which the caller adds each output's columns above `min_mw` plus `floor_mw`.

    The output is split over the segments once more, and a binary lets each be used only when the one before is full.
    This is the incremental form (Markowitz and Manne, 1957), whose linear relaxation is the hull.
    """
    where, width_mw = where & fleet.non_convex[:, None], fleet.segment_mw.T[..., None]
    extra_cost = (fleet.segment_cost_per_mwh - fleet.hull_cost_per_mwh).T[..., None] * weight
    segments = program.add_columns(extra_cost, width_mw, where=where & (width_mw > 0))
    rows = program.add_rows(-floor_mw, -floor_mw, where=where)
    program.add_terms(rows, segments, -1.0)
    follows = where & (width_mw[1:] > 0)
    reached = program.add_columns(0.0, 1.0, where=follows, integer=True)
    for part, sign in ((slice(-1), 1.0), (slice(1, None), -1.0)):
        order = program.add_rows(np.zeros(1), where=follows)
        program.add_terms(order, segments[part], sign)
        program.add_terms(order, reached, -sign * width_mw[part])
    return rows
