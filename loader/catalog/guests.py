"""Guests: the tables, views and macros that a client has saved in a catalog. A rebuild keeps them."""

import re
import shutil
from contextlib import closing
from pathlib import Path
from typing import Literal

import duckdb

from ..errors import CatalogInUse
from .connection import connect
from .quoting import literal, quoted_name

# Each thing's database, its kind as DROP takes it, its name, and whether it is ours whatever its name.
_THINGS = """
    select database_name, schema_name, 'table', table_name, false from duckdb_tables()
    union all
    select database_name, schema_name, 'view', view_name, coalesce(comment like 'Stored places:%', false)
    from duckdb_views() where not internal
    union all
    select database_name, schema_name, 'sequence', sequence_name, sequence_name = '_home' from duckdb_sequences()
    union all
    select database_name, schema_name, 'type', type_name, false from duckdb_types() where not internal
    union
    select
        database_name, schema_name, case function_type when 'macro' then 'macro' else 'macro table' end,
        function_name, starts_with(function_name, '_')
    from duckdb_functions() where not internal
"""


def log_of(database: Path) -> Path:
    """Give the file in which DuckDB keeps changes that it has yet to write to the database."""
    return database.with_name(f"{database.name}.wal")


def kind_of(path: Path) -> Literal["nothing", "catalog", "database", "unreadable"]:
    """Say what would be replaced at a path. Raises if a client has it open for writing."""
    if not (path.is_file() and path.stat().st_size):
        return "nothing"
    with closing(connect()) as connection:
        try:
            connection.execute(f"attach {literal(str(path))} as old (type duckdb, read_only)")
        except duckdb.Error as error:
            if re.search("could not set lock|file handle conflict|already open", str(error), re.I):
                raise CatalogInUse(
                    f"another program has {path} open for writing, so it was not rebuilt; "
                    "close that, and open it read-only"
                ) from None
            return "unreadable"
        views = connection.execute(
            "select view_name from duckdb_views() where database_name = 'old'"
        )
        return "catalog" if {("granules",), ("aod",)} <= set(views.fetchall()) else "database"


def carry_over(old: Path, new: Path) -> bool:
    """Copy the guests of one catalog into another, and say whether there were any."""
    scratch = new.with_suffix(".guests")
    shutil.copyfile(old, scratch)
    if log_of(old).exists():
        shutil.copyfile(log_of(old), log_of(scratch))
    with closing(connect()) as connection:
        for name, path in (("old", scratch), ("new", new)):
            connection.execute(f"attach {literal(str(path))} as {name} (type duckdb)")
        things = connection.execute(_THINGS).fetchall()
        built = {(kind, name) for database, _, kind, name, _ in things if database == "new"}
        held = [each[1:] for each in things if each[0] == "old"]
        ours = [
            (kind, name)
            for schema, kind, name, is_ours in held
            if schema == "main" and (is_ours or (kind, name) in built)
        ]
        if len(ours) == len(held):
            return False
        drops = (f"drop {kind} if exists {quoted_name(name)} cascade" for kind, name in ours)
        connection.execute(f"use old; begin; {'; '.join(drops)}; commit")
        connection.execute("use new; copy from database old to new; checkpoint new")
    return True
