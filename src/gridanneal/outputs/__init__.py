"""Stage 8: results as Parquet files, and the HTML report and spreadsheets made from them."""
