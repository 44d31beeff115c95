"""Dispatch within a network's limits. Few limits bind, so each joins a programme only once a solution breaks it.

A cell is one step in one outcome: a balance of all buses, within that step's limits.
"""
