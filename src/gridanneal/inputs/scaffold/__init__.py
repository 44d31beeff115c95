"""Starts a site from a user's own files: guesses how to read them, and writes that down to be corrected."""

from gridanneal.inputs.scaffold.questions import Question
from gridanneal.inputs.scaffold.start import StartedSite, start_site
