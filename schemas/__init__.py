"""A pandera model for every table that is read or written."""
