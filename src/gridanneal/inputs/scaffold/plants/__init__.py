"""The units table of a new site: a mapping for a plant list, or an example fleet."""
