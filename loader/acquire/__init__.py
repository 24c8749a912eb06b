"""Downloading what is lacking: `fetch` into a folder, and `sync` into a warehouse."""
