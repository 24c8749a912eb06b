"""Running the catalog's macros with a request's values."""

from dataclasses import dataclass
from typing import Any

from ..catalog.parameters import SHARED
from ..catalog.quoting import quoted_name
from ..catalog.templates import PLACEHOLDER, expand_in_query
from ..errors import QueryError
from .request import Request
from .session import Session


@dataclass
class Steps:
    """In its SQL, `$name` is a parameter of the request or one of `values`, and `$shared` is as in sql/."""

    session: Session
    request: Request
    values: dict[str, Any]

    def bound(self, query: str, **more: object) -> tuple[str, dict[str, object]]:
        query, values = expand_in_query(query, SHARED), self.request.values | self.values | more
        return query, {name: values[name] for name in PLACEHOLDER.findall(query)}

    def rows(self, query: str, **more: object) -> list[Any]:
        return self.session.run(
            lambda: self.session.connection.execute(*self.bound(query, **more)).fetchall()
        )

    def check_region_was_kept(self, **edges: object) -> None:
        """Refuse the request's region, or one with these edges, if a file that it reads was cut to less."""
        query = "select _not_all_kept(label) from _unkept_files($shared) where starts_with(label, $reads) limit 1"
        for refusal in self.column(query, reads=self.request.reads, **edges):
            raise QueryError(refusal)

    def frame(self, query: str, **more: object) -> Any:
        return self.session.run(
            lambda: self.session.connection.execute(*self.bound(query, **more)).df()
        )

    def column(self, query: str, **more: object) -> list[Any]:
        return [value for (value,) in self.rows(query, **more)]

    def make(self, table: str, query: str, **more: object) -> None:
        self.rows(f"create or replace temp table {table} as {query}", **more)

    def rename(self, table: str, column: str, name: str) -> None:
        statement = f"alter table {table} rename {quoted_name(column)} to {quoted_name(name)}"
        self.session.run(lambda: self.session.connection.execute(statement))
