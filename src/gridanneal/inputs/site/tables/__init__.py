"""The validated tables, their cross-checks, and the `Site` that holds them."""
