"""Stage 1: from files to validated tables, and from those to the arrays of one day."""
