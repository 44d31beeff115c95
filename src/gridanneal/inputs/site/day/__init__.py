"""From a `Site` to the arrays of one horizon."""
