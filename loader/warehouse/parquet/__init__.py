"""Writing and reading the warehouse's Parquet files."""
