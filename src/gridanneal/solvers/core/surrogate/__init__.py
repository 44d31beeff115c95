"""A fast approximation of the dispatch cost, updated as single units change."""
