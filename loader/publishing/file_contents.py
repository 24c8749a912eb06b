"""What a DuckDB file holds, as checksums that show whether anyone has added to it or changed it."""

import duckdb

from ..catalog.quoting import literal, quoted_name
from .tables import PUBLISHED, digest

RECORD = "checksums"  # the column of the table `published` that holds them

# Each gives a thing's name in words, and what defines it. A definition avoids SQL text,
# which each version of DuckDB writes in its own way.
_TABLE = "case when schema_name = 'main' then '' else schema_name || '.' end || table_name"
_COLUMN = f"{_TABLE} || '.' || column_name"
_THINGS = (
    "select 'the schema ' || schema_name from duckdb_schemas() where {here} and schema_name <> 'main'",
    f"select 'the table ' || {_TABLE} from duckdb_tables() where {{here}}",
    "select 'the view ' || view_name from duckdb_views() where {here} and not internal",
    "select 'the macro ' || function_name from duckdb_functions() where {here} and not internal",
    "select 'the index ' || index_name from duckdb_indexes() where {here}",
    "select 'the sequence ' || sequence_name from duckdb_sequences() where {here}",
    "select 'the type ' || type_name from duckdb_types() where {here} and not internal",
    f"select 'the column ' || {_COLUMN}, data_type, column_default, is_nullable"
    " from duckdb_columns() where {here} and not internal",
    "select 'the ' || lower(constraint_type) || ' constraint on ' || table_name"
    " || ' (' || array_to_string(constraint_column_names, ', ') || ')'"
    " from duckdb_constraints() where {here} and constraint_type <> 'NOT NULL'",
    f"select 'the comment on ' || {_TABLE}, comment from duckdb_tables() where {{here}}",
    f"select 'the comment on ' || {_COLUMN}, comment from duckdb_columns() where {{here}} and not internal",
)
_TRIGGERS = "select 'the trigger ' || trigger_name from duckdb_triggers() where {here}"


def rows_of(table: str) -> str:
    return f"the rows of {table}"


def tables(connection: duckdb.DuckDBPyConnection, database: str) -> dict[str, list[str]]:
    """List the columns of each table in the main schema."""
    query = (
        "select table_name, list(column_name order by column_index) from duckdb_columns()"
        " semi join duckdb_tables() using (database_name, table_oid)"
        " where database_name = ? and schema_name = 'main' group by all order by all"
    )
    return dict(connection.execute(query, [database]).fetchall())


def checksums(connection: duckdb.DuckDBPyConnection, database: str) -> dict[str, str]:
    """Give a checksum of everything in an attached database, by a name that a message can use."""
    has_triggers = connection.sql(
        "from duckdb_functions() where function_name = 'duckdb_triggers'"
    ).fetchall()
    found = {
        name: digest(definition)
        for query in (*_THINGS, *([_TRIGGERS] if has_triggers else []))
        for name, *definition in connection.sql(
            query.format(here=f"database_name = {literal(database)}")
        ).fetchall()
    }
    for table, columns in tables(connection, database).items():
        cells = ", ".join(
            f"coalesce('=' || {quoted_name(column)}::varchar, '')"
            for column in columns
            if (table, column) != (PUBLISHED, RECORD)
        )
        # Not hash(), which may differ between versions.
        row = f"('0x' || left(md5(concat_ws(chr(31), {cells})), 15))::bigint"
        total = f"select sum({row}) from {database}.main.{quoted_name(table)}"
        found[rows_of(table)] = digest(connection.sql(total).fetchall())
    return found
