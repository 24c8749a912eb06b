"""Publishing to PostgreSQL: one transaction, which sends only the parts that differ.

Rows are deleted and copied, and no table is dropped or truncated. So grants and dependent views stay,
and a reader sees the old rows until the commit, without waiting.
"""

import io
import os
import re
from collections.abc import Callable
from typing import Any

import pyarrow.csv

from ..catalog.quoting import quoted_name
from ..errors import AodlakeError, UsageError, argument, needs_extra
from ..progress import Observer
from .ownership import LAST_RUN, Publisher
from .place_tables import with_own_names
from .tables import OWNER, PUBLISHED, WHOLE, PublishReport, Table

with needs_extra("postgres"):
    import psycopg
    from psycopg.conninfo import conninfo_to_dict

    from . import privileges
    from .postgres_schema import Schema

_TYPES = {"varchar": "text", "double": "double precision"}  # the others have the same names
_DEFINITION = "definition"  # the part that stands for a table's columns and comments
_PLACES = "places"  # the part whose digest is the name of a series' set of places
_CONNECT_SECONDS = 30


def publish(
    address: str,
    schema: str,
    publisher: Publisher,
    gather: Callable[[], list[Table]],
    observer: Observer,
) -> PublishReport:
    if not 0 < len(schema.encode()) < 64:
        raise UsageError("a schema's name must be 1 to 63 bytes long")
    settings = _settings(address)
    try:
        with psycopg.connect(**settings) as connection:
            where = f"schema {schema} of {connection.info.dbname} on {connection.info.host}"
            report, server = PublishReport(where), Schema(connection, schema)
            target = _Tables(server)
            server.take_turn()
            target.prepare()
            target.claim(publisher, where)
            tables, months = with_own_names(gather(), target.holders(), report), set[str]()
            for done, table in enumerate(tables, start=1):
                changed, count, gone = target.update(table)
                if gone:
                    report.deleted[table.name] = gone
                months |= changed - {WHOLE}
                if changed:
                    report.sent[table.name] = count
                observer.progress("publishing", done, len(tables))
            report.months = len(months)
            report.left = sorted(target.published() - {table.name for table in tables})
            report.warnings += privileges.apply_defaults(
                server, [PUBLISHED, *target.published()], target.created
            )
    except psycopg.Error as error:
        cause = " ".join(str(error).split())
        for password in filter(None, (settings.get("password"), os.environ.get("PGPASSWORD"))):
            cause = cause.replace(password, "***")
        raise AodlakeError(
            f"cannot publish to PostgreSQL, which keeps the last complete copy: {cause}"
        ) from None
    return report


def _settings(address: str) -> dict[str, Any]:
    """Parse an address into connection settings.

    No message quotes the address. libpq's would, and it takes part of an odd password for the host.
    """
    password = re.match(r"postgresql://[^:/@]*:(.*)@", address, re.DOTALL)
    try:
        if password and re.search("[@/]", password[1]):
            raise ValueError
        settings: dict[str, Any] = conninfo_to_dict(address)
    except (ValueError, psycopg.Error):
        raise UsageError(
            "the address is not valid; write @ as %40, / as %2F and % as %25, or keep the password in ~/.pgpass"
        ) from None
    if "PGCONNECT_TIMEOUT" not in os.environ:
        settings.setdefault("connect_timeout", _CONNECT_SECONDS)
    return {"fallback_application_name": "aodlake"} | settings | {"client_encoding": "UTF8"}


class _Tables:
    """The published tables of a schema, and the table `published` that lists them."""

    def __init__(self, schema: Schema) -> None:
        self._schema, self._published = schema, schema.qualified(PUBLISHED)
        self._run, self._text, self._qualified = schema.run, schema.text, schema.qualified
        self.created: set[str] = set()

    def prepare(self) -> None:
        """Create what is missing. A user who owns the schema need not be able to create one."""
        name = self._text(self._schema.name)
        if not self._run(f"select 1 from pg_namespace where nspname = {name}"):
            self._run(f"create schema {self._qualified()}")
        if not self._schema.has(PUBLISHED):
            self._run(
                f"create table {self._published} (table_name text, part text, digest text not null,"
                " n_rows bigint not null, sent_at timestamp not null, primary key (table_name, part));"
                f"comment on table {self._published} is 'When aodlake last sent each month of each table, in UTC.'"
            )
            self.created.add(PUBLISHED)

    def published(self) -> set[str]:
        names = self._run(f"select distinct table_name from {self._published}")
        return {name for (name,) in names if self._schema.has(name)}

    def _noted(self, part: str) -> dict[str, str]:
        return dict(
            self._run(f"select table_name, digest from {self._published} where part = '{part}'")
        )

    def claim(self, publisher: Publisher, where: str) -> None:
        if tables := self.published():
            last = (
                self._run(LAST_RUN.format(runs=self._qualified("runs"))) if "runs" in tables else []
            )
            publisher.claim(where, self._noted(OWNER).get("status"), last[0] if last else None)
        if self._noted(OWNER).get("status") != publisher.id:
            self._note("status", OWNER, publisher.id, 0)

    def holders(self) -> dict[str, str | None]:
        """Give the set of places that each table holds."""
        noted = self._noted(_PLACES)
        return {name: noted.get(name) for name in self.published()}

    def update(self, table: Table) -> tuple[set[str], int, int]:
        """Bring a table up to date. Give the parts that changed, and how many rows were sent and are gone."""
        name = self._qualified(table.name)
        is_own = f"table_name = {self._text(table.name)} and part <> '{OWNER}'"
        noted = {
            part: (digest, n)
            for part, digest, n in self._run(
                f"select part, digest, n_rows from {self._published} where {is_own}"
            )
        }
        definition, before = table.definition, noted.pop(_DEFINITION, None)
        if not (exists := self._schema.has(table.name)):
            self._run(
                f"create table {name} ({', '.join(self._columns(table))}, {table.constraint})"
            )
            self.created.add(table.name)
            if not table.has_primary_key:
                # Or PostgreSQL would refuse to delete from it while it is in a publication.
                self._run(f"alter table {name} replica identity full")
        elif before is None:
            raise AodlakeError(
                f"{name} is not aodlake's, so nothing was published; choose another {argument('schema')}"
            )
        is_redefined = not exists or before != (definition, 0)
        if is_redefined:
            self._define(table)
        if table.places and noted.pop(_PLACES, None) != (table.places, 0):
            self._note(table.name, _PLACES, table.places, 0)
        counts = self._counts(table)  # which tell where someone has deleted or added rows
        held = {
            part: digest
            for part, (digest, n) in noted.items()
            if counts.get(part, 0) == n and not is_redefined
        }
        parts = table.digests.keys() | noted.keys() | counts.keys()
        changed = {
            part for part in parts if part not in held or held[part] != table.digests.get(part)
        }
        if not changed:
            return changed, 0, 0
        listed, sent = ", ".join(map(self._text, changed)), changed & table.digests.keys()
        key, rows = (
            f"hashtextextended(row({', '.join(table.key)})::text, 0)",
            f"from {name} where {table.part} in ({listed})",
        )
        gone = set(self._run(f"delete {rows} returning {key}"))
        self._run(f"delete from {self._published} where {is_own} and part in ({listed})")
        self._copy(table, sent)
        gone.difference_update(self._run(f"select {key} {rows}") if gone else ())
        counts = self._counts(table)
        for part in sent:
            self._note(table.name, part, table.digests[part], counts.get(part, 0))
        return changed, sum(counts.get(part, 0) for part in sent), len(gone)

    def _columns(self, table: Table) -> list[str]:
        return [f"{quoted_name(name)} {_TYPES.get(kind, kind)}" for name, kind, _ in table.columns]

    def _define(self, table: Table) -> None:
        """Set a table's columns, key and comments, which a later release, period or file of places may change."""
        name, own = self._qualified(table.name), self._schema.relation(table.name)
        present = dict(
            self._run(
                "select attname, replace(format_type(atttypid, null), ' without time zone', '')"
                f" from pg_attribute where attrelid = {own} and attnum > 0 and not attisdropped"
            )
        )
        key = f"from pg_constraint where conrelid = {own} and contype = 'p'"
        for constraint, n_columns in self._run(
            f"select quote_ident(conname), cardinality(conkey) {key}"
        ):
            if n_columns != len(table.key):
                self._run(
                    f"delete from {name}; alter table {name} drop constraint {constraint}, add {table.constraint}"
                )
        for column, declared in zip(table.columns, self._columns(table), strict=True):
            kind = _TYPES.get(column.kind, column.kind)
            if column.name not in present:
                self._run(f"alter table {name} add column {declared}")
            elif table.places and present[column.name] != kind:
                self._run(
                    f"alter table {name} alter {quoted_name(column.name)} type {kind} using null"
                )
            self._run(
                f"comment on column {self._qualified(table.name, column.name)} is {self._text(column.comment)}"
            )
        self._run(f"comment on table {name} is {self._text(table.comment)}")
        self._note(table.name, _DEFINITION, table.definition, 0)

    def _counts(self, table: Table) -> dict[str, int]:
        return dict(
            self._run(
                f"select {table.part}, count(*) from {self._qualified(table.name)} group by 1"
            )
        )

    def _note(self, table: str, part: str, digest: str, rows: int) -> None:
        values = ", ".join(map(self._text, (table, part, digest, rows)))
        self._run(
            f"insert into {self._published} values ({values}, now() at time zone 'UTC') on conflict (table_name, part)"
            " do update set digest = excluded.digest, sent_at = excluded.sent_at"
        )

    def _copy(self, table: Table, parts: set[str]) -> None:
        columns = ", ".join(quoted_name(column.name) for column in table.columns)
        statement = f"copy {self._qualified(table.name)} ({columns}) from stdin (format csv)"
        for batch in table.rows(parts):
            pyarrow.csv.write_csv(
                batch, text := io.BytesIO(), pyarrow.csv.WriteOptions(include_header=False)
            )
            with self._schema.cursor.copy(statement.encode()) as copy:
                copy.write(text.getvalue())
