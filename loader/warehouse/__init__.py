"""The tree, its manifest, its cache and its Parquet files. Knows no product and no DuckDB."""
