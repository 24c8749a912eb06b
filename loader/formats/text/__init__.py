"""Text tables as people save them. Knows no product."""
