"""From a file of time series to the lines that read it: profiles, series, families, and then mappings or choices."""
