"""What gridanneal.toml may say: the settings, and the `[[input]]` mappings."""
