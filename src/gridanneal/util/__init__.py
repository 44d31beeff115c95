"""Helpers that know nothing of power systems."""
