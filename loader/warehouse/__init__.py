"""File layout, ledger, Parquet writing and the catalog. Knows no input format."""
