"""Tells a faulty meter from a bad forecast, so that only true actuals teach and settle. Start at `screen.py`."""

from gridanneal.inputs.site.day.screening.screen import disproved, screen, screen_warnings
