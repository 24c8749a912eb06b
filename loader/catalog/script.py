"""The statements that make a catalog: sql/ filled in, flag names, comments and stored places."""

import json
import re
from collections import defaultdict

import duckdb

from ..products import PRODUCTS, Columns, column_types
from ..warehouse import tree, unkept
from ..warehouse.layout import Warehouse
from . import location
from .location import CatalogSpec
from .quoting import list_literal, literal, without_wildcards
from .templates import render, sql_files

# DuckDB knows the others by Arrow's names.
_SQL_TYPES = {
    **{"int8": "tinyint", "int16": "smallint", "int32": "integer", "int64": "bigint"},
    **{"date32[day]": "date", "timestamp[us]": "timestamp"},
}
_NO_PIXELS = "create temp macro _all_pixels(first_day, last_day) as table from _no_pixels()"
_TIDY_UP = "drop view column_comments;\ndrop table column_docs;\ndrop macro _in_words;\n"


def sql_type(arrow_type: str) -> str:
    return _SQL_TYPES.get(arrow_type) or re.sub(r"^decimal\d+", "decimal", arrow_type)


def _columns_case(columns: Columns) -> str:
    """Give SQL for a table's columns, as JSON, which DuckDB binds quicker than a map of structs."""
    branches = []
    for table, types in columns.items():
        fields = {name: {"name": name, "type": sql_type(kind)} for name, kind in types.items()}
        branches.append(f"when {literal(table)} then {literal(json.dumps(fields))}")
    return f"case name {' '.join(branches)} end"


def unkept_placeholders(lacks: dict[str, list[str]]) -> dict[str, str]:
    """Give what each view leaves out, and the branches that refuse such a variable."""
    values = {
        f"unkept_of_{table}": f"exclude ({', '.join(lacks[table])})" if table in lacks else ""
        for table in PRODUCTS
    }
    refusals = (
        f"when variable = {literal(name)} and coalesce(_table_of(product), '{table}') = '{table}' "
        f"then {literal(unkept.cure(table, name))}"
        for table, names in lacks.items()
        for name in names
    )
    return values | {"unkept_variables": " ".join(["when false then ''", *refusals])}


def _name_macros(connection: duckdb.DuckDBPyConnection, table: str) -> str:
    """Give a macro for each flag field, such as `_maiac_glint(code)`. Joins would triple a scan."""
    branches = defaultdict(list)
    query = f"select field, code, name from flags where product = {literal(table)} order by all"
    for field, code, name in connection.execute(query).fetchall():
        branches[f"_{table}_{field}"].append(f"when {code} then {literal(name)}")
    return "".join(
        f"create macro {macro}(code) as case code {' '.join(cases)} else 'unknown_' || code end;\n"
        for macro, cases in branches.items()
    )


def _comments(connection: duckdb.DuckDBPyConnection) -> str:
    rows = connection.execute("select * from column_comments").fetchall()
    return "".join(
        f'comment on column {view}."{column}" is {literal(text)};\n' for view, column, text in rows
    )


def _is_readable(connection: duckdb.DuckDBPyConnection, path: str) -> bool:
    """Try a file on a cursor, where a failure does not end the caller's transaction."""
    with connection.cursor() as cursor:
        try:
            cursor.execute("from read_parquet(?) limit 0", [without_wildcards(path)])
        except duckdb.Error:
            return False
    return True


def stored_places(connection: duckdb.DuckDBPyConnection, warehouse: Warehouse) -> str:
    """Give a view for each stored set that can be read, and the list of those that are polygons."""
    kinds = {name: kind for name, (kind, _) in tree.stored_places(warehouse).items()}
    polygons = list_literal(name for name in sorted(kinds) if kinds[name] == "polygons")
    script = [render("storage/polygon_sets", {"polygon_sets": polygons})]
    for name, kind in sorted(kinds.items()):
        if _is_readable(connection, warehouse.places_file(name, kind).as_posix()):
            rows = f"_place_rows(_places_file({literal(name)}, {literal(kind)}))"
            script += [
                f'create view if not exists "{name}" as from {rows};',
                f"comment on view \"{name}\" is 'Stored places: {kind}.';",
            ]
    return "\n".join(script)


def define(connection: duckdb.DuckDBPyConnection, spec: CatalogSpec) -> str:
    """Create everything in the connection's database, and give the script that does the same."""
    script = [location.statements(spec)]
    stored = {
        "columns_of_the_table": _columns_case(spec.columns or column_types()),
        "polygon_sets": "[]",  # until the end
    } | unkept_placeholders(unkept.columns(spec.warehouse))

    def run(statements: str) -> None:
        connection.execute(statements)
        script.append(statements)

    connection.execute(location.statements(spec, schemas_only=True))
    for name in sql_files():
        if name != "storage/location":
            run(render(name, stored))
        if name == "storage/no_pixels":
            # What is built on the pixels is bound as it is created, and needs only their columns.
            connection.execute(_NO_PIXELS)
        if flags := re.fullmatch(r"products/(\w+)/flags", name):
            run(_name_macros(connection, flags[1]))
    run(_comments(connection) + _TIDY_UP)
    run(stored_places(connection, spec.warehouse))
    connection.execute(f"drop macro table temp._all_pixels; {script[0]}")
    return "\n".join(script)
