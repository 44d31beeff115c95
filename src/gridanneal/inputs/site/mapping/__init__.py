"""From cells to typed tables: which column is what, and in which unit."""
