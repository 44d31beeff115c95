"""Thin Prefect tasks, each one call into the library."""

import gridanneal.prefect_server  # turns telemetry off
