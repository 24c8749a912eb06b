"""Reading only the places' cells of a gridded product, by a join on its stored indexes.

It changes no answer. A temporary macro takes the place of `_files`, so every view and macro of the
connection sees only those cells, and computes nothing for the rest.
"""

from collections.abc import Mapping
from typing import Any

from ...catalog.templates import macros
from ...products import PIXEL_PRODUCTS
from ...products.placeholders import FIRST_CELLS
from ..session import Session
from . import holdings

# Over a narrower band it is quicker to skip a tile's row groups by their latitudes, which the join cannot.
_FEWEST_DEGREES = 2
_MOST_CELLS = 5_000_000
# Nearer to the equator, daylight is so far from midnight that an orbit more or less changes no local day.
_POLAR = 60


def are_few(n_points: int, values: Mapping[str, Any]) -> bool:
    """Say whether these points have few enough cells to be kept in a table. A cell is about a kilometre."""
    side: float = values["box_pixels"] or 2 * values["radius_km"]
    return n_points * side**2 <= _MOST_CELLS


def widen(session: Session) -> None:
    """Undo `narrow`."""
    session.connection.execute("drop macro table if exists temp._files; reset disabled_optimizers")


def narrow(session: Session, values: Mapping[str, Any]) -> None:
    """Narrow each product that allows it to the cells in the table `_cells`, if that is quicker."""
    connection = session.connection
    [(labels, west, south, east, north)] = connection.execute("""
        select list(distinct product), min(centre.lon), min(centre.lat), max(centre.lon), max(centre.lat)
        from (select product, _native_centre(cell) as centre from _cells)
    """).fetchall()
    if values["source"] or not labels:
        return
    is_day_enough = not (
        values["period"] in ("hour", "overpass")
        or values["where"]
        or values["columns"]
        or (values["local_day"] and max(-south, north) > _POLAR)
    )
    # Judging each file by its name takes a while, so it is done only where some tile is not wanted.
    others = connection.execute(
        "from _held anti join _tiles using (product, tile) limit 1"
    ).fetchall()
    is_near = f"_file_meets_box(filename, {west}, {south}, {east}, {north})" if others else "true"
    narrowed, choices = [], []
    products = [p for p in PIXEL_PRODUCTS if p.labels.keys() & set(labels)]
    is_narrow_band = north - south < _FEWEST_DEGREES
    for product in products:
        table = product.table
        if product.is_tiled and is_narrow_band:
            continue
        if f"_{table}_at_cells" in macros() and holdings.is_on_native_grid(session, table):
            own = (
                f"select cell - {FIRST_CELLS[label]} as cell from _cells where product = '{label}'"
                for label in product.labels
            )
            connection.execute(
                f"create temp table _{table}_cells as select distinct cell"
                f" from ({' union all '.join(own)})"
            )
            [(first_row, last_row)] = connection.execute(
                f"select min(cell) // 100000, max(cell) // 100000 from _{table}_cells"
            ).fetchall()
            rows = f"{first_row}, {last_row}"
            # DuckDB 1.4 binds these for every table, and then they should list no files.
            days = (f"_day_to_list(name = '{table}', {day})" for day in ("first_day", "last_day"))
            narrowed.append(f"""
                _{table}_near as (
                    from _stored_rows('{table}', {", ".join(days)})
                    where {is_near}
                        and _between_dates(date, first_day, last_day)  -- no later filter would skip a file
                ),
                _{table} as (from _{table}_at_cells('_{table}_near', '_{table}_cells', {is_day_enough}, {rows}))
            """)
            choices.append(f"when '{table}' then '_{table}'")
    if not narrowed:
        return
    connection.execute(f"""
        create temp macro _files(name, first_day, last_day) as table
        with
            _all as not materialized (from _stored_rows(name, first_day, last_day)),
            {", ".join(narrowed)}
        from query_table(case name {" ".join(choices)} else '_all' end)
    """)
    # The filters that DuckDB would derive from the join skip nothing within a tile, and cost a tenth of
    # the scan. They do narrow the scans of other products, but a box reads no swath.
    if values["box_pixels"] and all(product.is_tiled for product in products):
        connection.execute("set disabled_optimizers = 'join_filter_pushdown'")
