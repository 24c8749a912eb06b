"""Counts and sums for each day and 1-degree cell, which answer without reading a pixel."""
