"""From a file's bytes to a table of untyped cells: CSV, xlsx, Parquet and archives of them."""
