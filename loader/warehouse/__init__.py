"""The tree, its manifest, Parquet and maintenance. Knows no product and no SQL."""
