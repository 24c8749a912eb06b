"""A query's result as text, files or arrays."""
