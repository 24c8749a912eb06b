"""What the catalog knows of the stored places: a view for each set, and which sets are polygons."""

from contextlib import closing

import duckdb

from ..warehouse import tree
from ..warehouse.layout import Warehouse
from .connection import plain_connection
from .quoting import fill, list_literal, literal, without_wildcards
from .templates import sql_files


def _is_readable(warehouse: Warehouse, name: str, kind: str) -> bool:
    """A damaged file must not keep the rest of the catalog from being built."""
    pattern = without_wildcards(warehouse.places_file(name, kind).as_posix())
    with closing(plain_connection()) as connection:
        try:
            connection.execute("from read_parquet(?) limit 0", [pattern])
        except duckdb.Error:
            return False
    return True


def statements(warehouse: Warehouse) -> str:
    kinds = {name: kind for name, (kind, _) in tree.stored_places(warehouse).items()}
    polygons = list_literal(name for name in sorted(kinds) if kinds[name] == "polygons")
    script = [fill(sql_files()["polygon_sets"].text, {"polygon_sets": polygons})]
    for name, kind in sorted(kinds.items()):
        if _is_readable(warehouse, name, kind):
            rows = f"_place_rows(_places_file({literal(name)}, {literal(kind)}))"
            script += [
                f'create view if not exists "{name}" as from {rows};',
                f"comment on view \"{name}\" is 'Stored places: {kind}.';",
            ]
    return "\n".join(script)
