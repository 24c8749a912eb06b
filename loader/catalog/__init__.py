"""Building sql/ into a catalog, connecting to it, and describing it."""
