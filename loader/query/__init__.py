"""Asking a warehouse: a session, the ready analyses, and their results."""
