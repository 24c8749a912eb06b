"""Running queries and turning their results into text, files and arrays."""
