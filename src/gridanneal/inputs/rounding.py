"""How far a number in a user's file may miss a limit through rounding. The model's own are in `model.tolerance`."""

SITE_ROUNDING_MW = 1e-6
PGLIB_ROUNDING_MW = 1e-5
PYPSA_ROUNDING_MW = 1e-9
