"""Checking, mending, compacting, removing from and upgrading a warehouse."""
