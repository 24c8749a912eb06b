"""The SQL that the catalog is built from."""
