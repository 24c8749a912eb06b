"""Giving a replica identity to published tables that lack one.

PostgreSQL refuses to delete from a table in a publication unless it has one, and a key that may
hold NULL cannot serve.
"""

import time

import psycopg

from .postgres_schema import Schema
from .tables import PUBLISHED

_ATTEMPTS = 60  # about one a second


def use_whole_row(schema: Schema, table: str) -> None:
    schema.run(f"alter table {schema.qualified(table)} replica identity full")


def mend_earlier_tables(schema: Schema) -> None:
    """Mend the tables of an earlier release, and take a new turn after each.

    The change shuts readers out until it is committed, so it cannot share the publish's transaction.
    """
    if not schema.has(PUBLISHED):
        return
    for table, is_replicated in schema.run(
        "select relname, (nspname, relname) in (select schemaname, tablename from pg_publication_tables)"
        " from pg_class join pg_namespace on pg_namespace.oid = relnamespace"
        f" where nspname = {schema.text(schema.name)} and relkind = 'r' and relreplident = 'd'"
        f" and relname in (select table_name from {schema.qualified(PUBLISHED)})"
        " and pg_has_role(relowner, 'usage')"
        " and not exists (select from pg_index where indrelid = pg_class.oid and indisprimary)"
    ):
        _mend_between_readers(schema, table, _ATTEMPTS if is_replicated else 1)
        schema.connection.commit()
        schema.take_turn()


def _mend_between_readers(schema: Schema, table: str, attempts: int) -> None:
    """Set a table's replica identity at a moment when no reader holds the table.

    Each attempt waits only briefly, since new readers queue behind a request for the lock.
    """
    schema.run("set local lock_timeout = '100ms'")
    for attempt in range(attempts):
        if attempt:
            time.sleep(0.9)
        try:
            with schema.connection.transaction():
                use_whole_row(schema, table)
        except psycopg.errors.LockNotAvailable:
            continue
        return
