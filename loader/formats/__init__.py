"""File formats. They know no product."""
