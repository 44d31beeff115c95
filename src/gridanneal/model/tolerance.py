"""The tolerances on power. The checker has its own, which is wider than `ROUNDING_MW`."""

TOLERANCE_MW = 1e-7
"""Two powers this close are equal, when a rule is applied to the input's own numbers."""
ROUNDING_MW = 10 * TOLERANCE_MW
"""What a linear programme, or a long sum, may be off by."""
NOTICEABLE_SHARE = 1e-6
"""Of the peak demand, or of a unit's or store's size: the least that is worth a warning or a place in a chart."""
