"""Tells a faulty meter from a bad forecast, so that only true actuals teach a spread. Start at `screen.py`."""

from gridanneal.inputs.site.day.screening.screen import screen, screen_warnings
