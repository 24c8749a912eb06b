"""Discover, plan, run: the only part that joins products to the warehouse."""
