"""The AOD at a set of places, by the five steps of sql/places/, for `extract` and `match`.

`series` takes the same steps in one query. Here they leave temporary tables, for warnings and weights:

    _places   each place's number, name and position
    _looks    the selected granules
    _cells    each place's native cells, and _tiles their count in each tile
    _unkept   the days on which a place was not wholly kept
    _totals   counts and sums for each place, block and day or time
    _found    a row of statistics for each place, product and period or interval
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..catalog.parameter_types import BOOLEAN, INTEGER, MINUTES, POSITIVE, SHARE, TEXT, one_of
from ..catalog.parameters import PERIOD, PLACE_PERIODS, SHARED, Argument
from ..catalog.quoting import without_wildcards
from ..errors import UsageError, argument, in_words
from ..formats.arrays import Array
from ..options import split_list
from ..products import BY_LABEL
from . import own_source
from .dense import DenseTotals
from .request import Request
from .session import Session
from .steps import Steps

WITHIN_A_DAY = ("day", "hour", "overpass")
PARAMETERS = (
    replace(PERIOD, kind=one_of(PLACE_PERIODS), meaning=in_words(PLACE_PERIODS)),
    Argument("radius_km", POSITIVE, "radius around each point"),
    Argument("box_pixels", INTEGER, "side of a box of native pixels"),
    Argument("min_pixels", INTEGER, "fewest pixels in a row", default="1"),
    *SHARED,
    Argument("min_coverage", SHARE, "least share of a place that a day must have seen"),
    Argument("min_days", INTEGER, "fewest days in a row"),
    Argument("where", TEXT, "a rule over a product's columns, in place of quality"),
    Argument("columns", TEXT, "further pixel columns to average"),
    Argument("every_day", BOOLEAN, "a row for every place and day", default="false"),
    Argument("weights", TEXT, "area, or a raster of counts such as people"),
)
_WINDOW = Argument("window_minutes", MINUTES, "greatest difference in time, either way")
_MIB_PER_THREAD = 192
_SAMPLING = "'_places', $polygons, '_cells', $radius_km, $box_pixels"


def request_of(command: str, given: Mapping[str, object]) -> Request:
    """Check the arguments of `extract` or `match`, and refuse those that do not go together."""
    request = Request.of(command, PARAMETERS + (_WINDOW,) * (command == "match"), given)
    if request.radius_km and request.box_pixels is not None:
        raise UsageError("give a radius or a box, not both")
    if request.where:
        if given.get("quality") not in (None, "all"):
            raise UsageError(
                f"{argument('where')} takes the place of {argument('quality')}; add is_best or is_recommended to it"
            )
        request = replace(request, quality="all")
    if (request.min_days or 1) > 1 and request.period in WITHIN_A_DAY:
        raise UsageError(
            f"{argument('min_days')} is for a period longer than a day, such as {argument('period', 'month')}"
        )
    return request


class Sampler(Steps):
    """Fills the tables on a session's connection."""

    def __init__(self, session: Session, request: Request, file: Path, among: str = "") -> None:
        """Find the cells of the file's places, or of those whose numbers the query `among` gives."""
        self._file, path = file, without_wildcards(file.as_posix())
        polygons = path if file.name.endswith(".polygons.parquet") else None
        if polygons and (request.radius_km or request.box_pixels):
            raise UsageError("a radius or a box is for points, and these places are polygons")
        if request.weights and not polygons:
            raise UsageError(f"{argument('weights')} is for polygons, and these places are points")
        radius_km = None if polygons else request.radius_km or 25
        request = replace(request, places=path, radius_km=radius_km)
        super().__init__(session, request, {"places": path, "polygons": polygons})
        session.spill_early(_MIB_PER_THREAD)
        self.rows("from _checked(_check_sampling($radius_km, $box_pixels, $product))")
        self.rows("from _checked(_check_counts($min_pixels, coalesce($min_days, 0)))")
        self.make("_places", "from _places($places)" + (among and f" where place in ({among})"))
        self.make("_looks", "from _looks($shared)")
        self.make(
            "_cells",
            "from _cells_of('_places', $polygons, $radius_km, $box_pixels, '_looks', $source, $variable)",
        )
        self.make("_tiles", "from _tiles_of_places('_cells')")
        self.make("_unkept", f"from _unkept({_SAMPLING}, '_looks', $source)")
        named = (name.strip().lower() for name in split_list(request.columns or ""))
        self._columns = list(dict.fromkeys(filter(None, named)))
        self._pixels: dict[str, object] = {"source": request.source}
        self._pixels["tables"] = self.column("select distinct _table_of(product) from _looks")
        if request.where or self._columns:
            self._pixels["source"] = own_source.define(
                session, request, self.products_held(), self._columns
            )

    def products_held(self) -> list[str]:
        """List the product that was asked for, or else those that the arguments leave in, on any day."""
        if self.request.product:
            return [self.request.product]
        held = self.column("select distinct product from _looks() order by 1")
        return [
            label
            for label in held
            if BY_LABEL[label].has(self.request.variable)
            and (BY_LABEL[label].has_grid or not self.request.box_pixels)
        ]

    def find(self, is_timed: bool, step_4: str = "", wanted: str = "") -> None:
        """Make `_totals` and `_found`.

        `step_4` takes the place of _by_period. `wanted` is a table of each place's first and last day.
        """
        self.make("_means", "from _no_means()")
        has_means = False
        if measure := self.request.weights:
            from .weighing import weigh_cells  # noqa: PLC0415  (the geo extra)

            weights = weigh_cells(self, self._file, measure)
            is_plain = not (is_timed or self._pixels["source"] or self.rows("from _unkept limit 1"))
            has_means = is_plain and self._weigh_densely(weights)
        if not has_means:
            self._total(is_timed, wanted, with_edges=bool(measure))
        in_result = f"""
            with _in_rows as not materialized (from {step_4 or "_by_period('_totals', $period, $months)"}),
            _in_result as not materialized (from _well_covered('_in_rows', '_tiles', $min_coverage))
        """
        if measure and not has_means:
            self.make(
                "_means",
                f"""{in_result},
                _nowhere as (from _places limit 0),
                _of_slots as (select slot as place, * exclude (place) from _slots),
                _in_slots as not materialized (
                    from _pixels_at('_nowhere', null, '_of_slots', null, null, $shared, tables := $tables::varchar[])
                )
                from _weighted_means('_in_slots', '_in_result', '_weighed_blocks', {is_timed})
                """,
                **self._pixels,
            )
        self.make(
            "_found",
            f"""{in_result}, _of_rows as (from _place_statistics('_in_result', '_tiles', '_looks'))
            from _judged_rows(
                '_of_rows', '_means', $polygons, $radius_km, $box_pixels, $min_pixels, $min_days, $by_area
            )
            """,
            by_area=(measure or "").lower() == "area",
        )
        if not measure:
            self.rows("alter table _found drop column aod_weighted_mean")
        for n, column in enumerate(self._columns):
            self.rename("_found", f"{own_source.CARRIED}{n}", f"{column}_mean")

    def _total(
        self, is_timed: bool, wanted: str = "", with_edges: bool = False, cells: str = "from _cells"
    ) -> None:
        """Make `_totals` in SQL.

        A polygon that was seen only in cells on its edge has a weighted mean, and so needs a row. `with_edges`
        totals those cells under a place below 0, and then takes all but that row away.
        """
        within = (
            f"semi join {wanted} as w on w.place = greatest(pixel.place, -1 - pixel.place)"
            " and pixel.date between first_day and last_day"
        )
        self.make(
            "_totals",
            f"""
            with
                _taken as ({cells} {"union all by name from _edge_cells('_slots')" * with_edges}),
                _left_out as (from _unkept union all select * replace (-1 - place as place) from _unkept),
                _placed as not materialized (
                    select pixel.*
                    from _pixels_at(
                        '_places', $polygons, '_taken', $radius_km, $box_pixels,
                        quality := 'all', $shared_but_quality, tables := $tables::varchar[]
                    ) as pixel {wanted and within}
                    where _file_meets_box(filename, {self._bounds()})
                )
            from _place_totals('_placed', '_left_out', $quality, {is_timed}, has_columns := {bool(self._columns)})
            """,
            **self._pixels,
        )
        self.rows(
            "update _totals set place = -1 - place, block = null, n = 0, n_rejected = 0, total = null, squares = null"
            " where place < 0"
        )

    def _bounds(self) -> str:
        """Give the edges of a box round all the places, so that the files of other tiles stay unopened."""
        [(west, south, east, north)] = self.rows(
            "select min(west) - 0.1, min(south) - 0.1, max(east) + 0.1, max(north) + 0.1"
            " from _pieces_of_places($places, _reach_km($radius_km, $box_pixels))"
        )
        return f"{max(west, -180):e}, {south:e}, {min(east, 180):e}, {north:e}"

    def _weigh_densely(self, weights: Array) -> bool:
        """Make `_totals` and `_means` with dense.py, unless some pixels lie askew of their grid."""
        self._total(is_timed=False, cells="from _cells limit 0")
        if self.rows("from _totals where block is not null limit 1"):
            return False
        for product in self.column("select distinct product from _looks where grid is not null"):
            if BY_LABEL[product].has(self.request.variable):
                DenseTotals(self, product, weights).add()
        return True
