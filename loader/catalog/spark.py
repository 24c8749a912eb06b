"""The views for Spark SQL, translated from the one definition in sql/."""

import re
from contextlib import closing

from sqlglot import exp
from sqlglot.optimizer import optimize
from sqlglot.optimizer.eliminate_subqueries import eliminate_subqueries
from sqlglot.optimizer.pushdown_projections import pushdown_projections
from sqlglot.optimizer.qualify import qualify

from ..products import TABLES, column_types
from . import describe
from .connection import connect
from .inlining import Definitions, Replacement
from .location import CatalogSpec
from .quoting import literal
from .script import define, sql_type


def _files(table: str, *_: str) -> str:
    name = table.strip("'")
    product = "product" if "product" in column_types()[name] else table
    derived = "_season(month) as season, _season_year(year, month) as season_year"
    return f"select *, {product} as file_product, {derived} from _stored_{name}"


_REPLACEMENTS: dict[str, Replacement] = {
    # DuckDB takes these from a file's name, to skip it. Spark skips by the folders.
    "_files": _files,
    "parse_filename": lambda _: "''",  # which only the summaries need
    # Spark's own function for this depends on the session's time zone.
    "epoch_us": lambda moment: f"date_diff('microsecond', timestamp '1970-01-01', {moment})",
    "fmod": lambda number, divisor: f"pmod({number}, {divisor})",
    "to_seconds": lambda count: f"make_dt_interval(0, 0, 0, {count})",
    "to_months": lambda count: f"make_ym_interval(0, {count})",
}
_HEADER = """\
-- aodlake's views for Spark SQL. They last as long as the session.
-- On Spark 3.5, first run: SET spark.sql.parquet.enableVectorizedReader = false
"""


def _in_spark(node: exp.Expr, pretty: bool = False) -> str:
    return node.sql("spark", pretty=pretty, comments=False)


def _text(value: str) -> str:
    """Quote text for Spark.

    Spark would also fill in a ${name}, and some of its clients split at any semicolon.
    """
    quoted = _in_spark(exp.Literal.string(value))
    return quoted.replace("$", "\\u0024").replace(";", "\\u003B")


def _stored_columns() -> dict[str, dict[str, str]]:
    return {
        f"_stored_{table}": {name: sql_type(kind) for name, kind in columns.items()}
        | {"year": "integer", "month": "integer"}
        for table, columns in column_types().items()
    }


def _table(name: str, columns: dict[str, str], root: str) -> str:
    """Give the statement that defines a table's view over its files.

    With the columns named, a file written before one was added reads as NULL there.
    """
    folder = re.sub(
        r"[\\*?\[\]{}]", r"\\\g<0>", f"{root.rstrip('/')}/{name.removeprefix('_stored_')}"
    )
    listed = ", ".join(
        f"`{column}` {_in_spark(exp.DataType.build(kind, dialect='duckdb'))}"
        for column, kind in columns.items()
    )
    return f"CREATE OR REPLACE TEMPORARY VIEW {name} ({listed})\nUSING parquet OPTIONS (path {_text(folder)})"


def _query(definitions: Definitions, view: str, stored: dict[str, dict[str, str]]) -> str:
    tree = definitions.view(view)
    for further in list(tree.find_all(exp.Columns)):
        further.replace(exp.column("cell_1deg"))  # only macros use the others
    for union in tree.find_all(exp.Union):  # whose sides then have the same columns in one order
        union.set("by_name", False)
    schema: dict[str, object] = dict(stored)
    rules = (qualify, pushdown_projections, eliminate_subqueries)
    tree = optimize(
        tree, schema, dialect="duckdb", rules=rules, quote_identifiers=False, isolate_tables=False
    )
    return _in_spark(tree, pretty=True)


def script(spec: CatalogSpec, root: str | None) -> str:
    """Give the script that defines the views in Spark.

    `root` is where Spark sees the tree, which may be an address such as s3a://bucket/copy.
    """
    with closing(connect()) as connection:
        defined = define(connection, spec)
        cut = [label for (label,) in connection.sql("select label from _unkept_files()").fetchall()]
        # A copy may lack the summaries and the masks, so a product that was cut to places has no means.
        kept = f"select * from _pixel_summaries() where product not in ({', '.join(map(literal, sorted({'', *cut})))})"
        definitions = Definitions(defined, _REPLACEMENTS | {"_kept_summaries": lambda _: kept})
        comments = describe.relations(connection)
        flags = connection.sql("from flags order by all")
        names, rows = flags.columns, flags.fetchall()
    stored, root = _stored_columns(), root or spec.warehouse.root.as_posix()
    values = ",\n".join(
        f"  ({', '.join(_text(v) if isinstance(v, str) else str(v) for v in row)})" for row in rows
    )
    queries = {"flags": f"SELECT * FROM VALUES\n{values}\nAS flags({', '.join(names)})"}
    queries |= {
        view: _query(definitions, view, stored)
        for view in (*TABLES, "aod", *describe.DASHBOARD_VIEWS)
    }
    queries["aod_recommended"] = _in_spark(definitions.view("aod_recommended"))
    statements = [_table(name, columns, root) for name, columns in stored.items()]
    statements += [
        f"CREATE OR REPLACE TEMPORARY VIEW {view} COMMENT {_text(comments[view])} AS\n{query}"
        for view, query in queries.items()
    ]
    return _HEADER + "".join(f"\n{statement};\n" for statement in statements)
