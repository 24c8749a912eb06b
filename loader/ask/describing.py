"""What a view, a macro, an analysis or a flag is: `aodlake describe`."""

from dataclasses import dataclass
from html import escape
from typing import Any

from duckdb import DuckDBPyConnection

from ..catalog import describe
from .analyses import analyses
from .writers.text import join_lines, table_lines


@dataclass(frozen=True, repr=False)
class Description(describe.Page):
    """A `title`, and `rows` under a `header`."""

    def df(self) -> Any:
        import pandas as pd  # noqa: PLC0415  (the command does without)

        return pd.DataFrame(self.rows, columns=list(self.header))

    def __repr__(self) -> str:
        table = join_lines(table_lines(self.header, self.rows, [False] * len(self.header)))
        return f"{self.title}\n\n{table}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.title)}</p>{self.df().to_html(index=False)}"


def description(connection: DuckDBPyConnection, name: str | None) -> Description:
    page = describe.describe(connection, name, {key: each.page for key, each in analyses().items()})
    return Description(page.title, page.header, page.rows)
