"""The AOD at a set of places, as temporary tables from which `extract` and `match` make theirs.

sql/places/sampling.sql has the steps. The tables are:

    _given    the places, numbered from 0 in `_place`, with the user's columns, which may have any name
    _places   only their numbers, names and positions
    _held     the products, viewpoints, tiles and dates that the warehouse holds, and _grids the first two
    _cells    each point's native cells, if they are few, and _tiles their count in each tile
    _qualities  how many pixels of each product the places have at each quality
    _found    a row of statistics for each place, product and period
"""

import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import DuckDBPyRelation

from ...catalog.parameters import SHARED
from ...catalog.quoting import quoted_name, without_wildcards
from ...catalog.templates import PLACEHOLDER, expand_in_query
from ...errors import UsageError, in_words
from ...options import split_list
from ...places import parquet, store
from ...places.model import DEFAULT_RADIUS_KM, Hints, Places
from ...places.read.files import read_places, warn
from ...products import PIXEL_PRODUCTS, PRODUCTS
from ..binding import with_named_source
from ..held_products import plan_only
from ..session import Session
from ..warnings.parts import Question
from . import cell_join, holdings, own_source, unkept
from .parameters import WITHIN_A_DAY

_CELLS_AT_ONCE = 50_000
_POINTS = "_points as (select _place as place, lat, lon from _places)"
_CELLS = {
    "circles": f"with {_POINTS} from _cells_of_circles('_points', $radius_km, '_held')",
    "boxes": f"with {_POINTS} from _cells_of_boxes('_points', $box_pixels, '_grids')",
    "polygons": "from _cells_of_polygons($file, '_held')",
}
_PLACED = {
    "points": "_near_points('_chosen', '_points', $radius_km, $box_pixels, $source)",
    "polygons": "_in_polygons('_chosen', $file)",
}


@contextmanager
def places_file(session: Session, places: Any, hints: Hints) -> Iterator[Path]:
    """Give the file of a stored set, or else a temporary one of the places that were given."""
    if stored := store.stored_or_file(session.warehouse, places):
        if hints != Hints():
            raise UsageError(f"{places} is stored, so its columns were chosen when it was added")
        yield stored
        return
    read = places if isinstance(places, Places) else read_places(places, hints)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"given.{read.kind}.parquet")
        parquet.write_quickly(read, file, session.connection)
        yield file


class Sampled(NamedTuple):
    """The rows of `extract` or `match`, and the selection of pixels behind them."""

    rows: DuckDBPyRelation
    question: Question


@dataclass
class Sampler:
    """Fills the tables on a session's connection."""

    session: Session
    values: dict[str, Any]
    file: Path

    def __post_init__(self) -> None:
        self.kind = self.file.name.split(".")[-2]
        if self.kind == "polygons" and (self.values["radius_km"] or self.values["box_pixels"]):
            raise UsageError("a radius or a box is for points, and these places are polygons")
        if self.kind == "points" and self.values["weights"]:
            raise UsageError("--weights is for polygons, and these places are points")
        self.values = with_named_source(self.session.connection, self.values) | {
            "radius_km": self.values["radius_km"] or DEFAULT_RADIUS_KM,
            "file": without_wildcards(self.file.as_posix()),
        }

    @property
    def columns(self) -> list[str]:
        named = (name.strip().lower() for name in split_list(self.values["columns"] or ""))
        return list(dict.fromkeys(filter(None, named)))

    def rows(self, query: str, **more: object) -> list[Any]:
        """Run SQL, with each `$name` bound to that parameter's value."""
        query, values = expand_in_query(query, SHARED), self.values | more
        used = {name: values[name] for name in PLACEHOLDER.findall(query)}
        return self.session.run(lambda: self.session.connection.execute(query, used).fetchall())

    def make(self, table: str, query: str, **more: object) -> None:
        self.rows(f"create or replace temp table {table} as {query}", **more)

    def make_of(self, table: str, rows: Sequence[Mapping[str, object]], **types: str) -> None:
        """Make a table of these rows. As JSON they cross far quicker than as Python's objects."""
        query = "select unnest(from_json($rows, $types), recursive := true)"
        self.make(table, query, rows=json.dumps(rows), types=json.dumps([types]))

    def resolve_places(self, among: str | None = None) -> None:
        """Make `_places`, or those whose numbers a query gives, and find their cells and tiles."""
        self.rows(
            "from _checked(_check_box($box_pixels, $product) * _within('radius_km', $radius_km, 0, 20016)"
            " * _within('min_pixels', $min_pixels, 0, 1000000000000))"
        )
        self.make("_given", "select *, row_number() over () - 1 as _place from _place_rows($file)")
        condition = f"where _place in ({among})" if among else ""
        self.make("_places", f"select _place, name, lat, lon from _given {condition}")
        held = holdings.tiles_held(self.session, self.values)
        self.make_of(
            "_held", held, product="varchar", satellite_lon="double", tile="varchar", date="date"
        )
        grids = "_all_grids()" if self.values["source"] else "_held"
        self.make("_grids", f"select distinct product, satellite_lon from {grids}")
        [(n_places,)] = self.rows("select count(*) from _places")
        self._has_cells = self.kind == "points" and cell_join.are_few(n_places, self.values)
        shape = "boxes" if self.values["box_pixels"] else "circles"
        cells = _CELLS[shape if self.kind == "points" else "polygons"]
        if self._has_cells:
            self.make("_cells", cells)
            cells = "from _cells"
        self.make("_tiles", f"with _own_cells as ({cells}) from _tiles_of_places('_own_cells')")
        self.unkept = [] if self.values["source"] else unkept.find(self)

    def find(self, grouped: str | None = None, wanted: str | None = None) -> None:
        """Make `_found`.

        `grouped` is a call to take the place of step 2. `wanted` is a table of the only places and dates to total.
        """
        self._read_only_what_is_held()
        if self._has_cells:
            cell_join.narrow(self.session, self.values)
        if self.values["where"] or self.columns:
            own_source.define(self.session, self.values, self.columns)
        placed = f"select *, null::double as weight from {_PLACED[self.kind]}"
        if self._is_outside_all_that_is_held():
            placed += " where false"  # which opens no file
        elif wanted:
            placed += f" semi join {wanted} using (place, date)"
        self.make(
            "_totals",
            self._totals_of(f"with _any as ({placed}) from _set_apart('_any', $quality)", "'all'"),
        )
        self.make("_qualities", "from _counts_by_quality('_totals')")
        self.rows("delete from _totals where place < 0")
        cell_join.widen(self.session)
        if self.values["weights"]:
            self._add_weighted_totals()
        self.rows("drop macro table if exists temp._all_pixels")
        period = self.values["period"]
        grouped = grouped or f"_by_{period if period in WITHIN_A_DAY else 'day'}('_totals')"
        kept = "_well_covered('_grouped', '_tiles', $min_coverage)"
        self.make(
            "_found",
            f"""
            with
                _grouped as (from {grouped}),
                _kept as (from {kept if self.values["min_coverage"] else "_grouped"})
            select * {"" if self.values["weights"] else "exclude (aod_weighted_mean)"}
            from _place_statistics('_kept', '_tiles', $period, $months, $min_pixels, $min_days, $columns is not null)
            """,
        )
        for n, column in enumerate(self.columns):
            self.rename("_found", f"{own_source.CARRIED}{n}", f"{column}_mean")

    def _read_only_what_is_held(self) -> None:
        labels = set(holdings.products_held(self.session, self.values))
        held = [product.table for product in PIXEL_PRODUCTS if labels & product.labels.keys()]
        if held and not self.values["source"]:  # which may read any of them
            plan_only(self.session.connection, held)

    def _is_outside_all_that_is_held(self) -> bool:
        """Say whether only tiles are selected, and no point has a cell in any of them."""
        if not self._has_cells or self.values["source"] or self.values["radius_km"] < 1:
            return False  # a smaller circle may hold no cell's centre
        products = holdings.selected_products(self.values)
        return not self.rows("from _cells limit 1") and all(
            products[name].is_tiled
            for name in holdings.products_held(self.session, self.values)
            if name in products
        )

    def _totals_of(self, placed: str, quality: str = "$quality") -> str:
        """Give the query that totals `placed`, which gives pixels of `_chosen` their places."""
        has_own = self.values["where"] or self.columns
        source = f"'{own_source.VIEW}'" if has_own else "$source"
        own = {"source": source, "quality": quality}
        arguments = ", ".join(f"{a.name} := {own.get(a.name, f'${a.name}')}" for a in SHARED)
        return f"""
            with
                {_POINTS},
                _chosen as (from _selected({arguments})),
                _placed as ({placed})
            from _place_totals('_placed', $period in ('hour', 'overpass'))
        """

    def _add_weighted_totals(self) -> None:
        from ...places import weights  # noqa: PLC0415  (the geo extra)

        connection = self.session.connection
        with weights.measure_named(self.values["weights"]) as measure:
            query = "from _outlines_of_cells($file, '_held')"
            cells = connection.sql(query, params={"file": self.values["file"]}).arrow(
                _CELLS_AT_ONCE
            )
            weighed = weights.weigh(parquet.read(self.file, "_outline"), cells, measure)
        connection.register("_weights", weighed)
        weighted = self._totals_of("from _at_cells('_chosen', '_weights')")
        self.rows(f"insert into _totals {weighted}")
        # A polygon that holds no cell's centre takes the cells that it touches for its own.
        self.make(
            "_touched",
            "select * replace (null::double as weight) from _weights as w anti join _tiles as t on"
            " t.place = w.place and t.product = w.product and t.viewpoint = _native_viewpoint(w.cell)",
        )
        if self.rows("from _touched limit 1"):
            self.rows("insert into _tiles from _tiles_of_places('_touched')")
            touched = self._totals_of("from _at_cells('_chosen', '_touched')")
            self.rows(f"insert into _totals {touched}")

    def find_looks(self) -> None:
        """Make `_looks`, of where each granule looked, and `_unkept`, of the masks that cut each place."""
        looks = holdings.looks(self.session, self.values)
        when = {"date": "date", "began": "timestamp", "is_geostationary": "boolean"}
        where = {"tile": "varchar", "box": "double[]", "seen": "integer[][]", "mask": "varchar"}
        self.make_of("_looks", looks, product="varchar", **when, **where)
        lacking = [
            {"product": label, "place": place, "mask": mask}
            for each in self.unkept
            for label in PRODUCTS[each.table].labels
            for place, mask in each.lacking
        ]
        self.make_of("_unkept", lacking, product="varchar", place="bigint", mask="varchar")
        products = holdings.selected_products(self.values)
        unknown = {k["product"] for k in looks if k["seen"] is None}
        if swaths := sorted(name for name in unknown if not products[name].has_grid):
            warn(
                f"some granules of {in_words(swaths, 'and')} do not record where they looked, "
                "so their days count as loaded at every place"
            )

    def rename(self, table: str, column: str, name: str) -> None:
        statement = f"alter table {table} rename {quoted_name(column)} to {quoted_name(name)}"
        self.session.run(lambda: self.session.connection.execute(statement))
