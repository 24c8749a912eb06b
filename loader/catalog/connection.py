"""The settings of every DuckDB connection that aodlake opens."""

import duckdb

# For any client. With the cache on, DuckDB 1.4 and 1.5 keep failing on a file that was replaced.
SETTINGS = {"enable_external_file_cache": "false"}
_NO_DOWNLOADS = {"autoinstall_known_extensions": "false"}  # until a user says `install`


def plain_connection(**more: str) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={**SETTINGS, **_NO_DOWNLOADS, **more})
