"""Running statements about one schema of a PostgreSQL database."""

from typing import Any

import psycopg
from psycopg import sql

# A publish waits on DuckDB and copies whole tables, in one transaction. The last came with version 17.
_TIME_LIMITS = "'statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout'"


class Schema:
    def __init__(self, connection: "psycopg.Connection[Any]", name: str) -> None:
        self.connection, self.cursor, self.name = connection, connection.cursor(), name

    def qualified(self, *names: str) -> str:
        return sql.Identifier(self.name, *names).as_string(self.cursor)

    def text(self, value: object) -> str:
        return sql.Literal(value).as_string(self.cursor)

    def relation(self, table: str) -> str:
        """Give SQL for a table's OID, which is NULL if there is no such table."""
        return f"to_regclass({self.text(self.qualified(table))})"

    def run(self, statement: str) -> list[Any]:
        """Run a statement. Values are written in, since a % in a name would pass for a placeholder."""
        self.cursor.execute(statement.encode())
        return self.cursor.fetchall() if self.cursor.description else []

    def has(self, table: str) -> bool:
        return bool(self.run(f"select {self.relation(table)}")[0][0])

    def take_turn(self) -> None:
        """Begin a transaction, and wait for any other publisher.

        The server's time limits are lifted, but not those that the user gave with the address.
        Every setting is local, so that none outlives the transaction in a connection pool.
        """
        self.run(
            "set transaction isolation level read committed; set local datestyle = 'ISO';"
            "select set_config(name, '0', true) from pg_settings"
            f" where name in ({_TIME_LIMITS}, 'lock_timeout') and source <> 'client'"
        )
        self.run(f"select pg_advisory_xact_lock(hashtext({self.text(f'aodlake {self.name}')}))")
        self.run("set local lock_timeout to default")  # readers may queue behind a lock on a table
