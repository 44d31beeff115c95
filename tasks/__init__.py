"""Thin Prefect tasks, each one call into the library."""
