"""What `gridanneal check` prints: a summary of the site, and plausibility warnings."""
