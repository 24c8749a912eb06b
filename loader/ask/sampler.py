"""The AOD at a set of places, by the five steps of sql/places/, for `extract` and `match`.

`series` takes the same steps in one query. Here they leave temporary tables, for warnings and weights:

    _places   each place's number, name and position
    _looks    the selected granules
    _cells    each place's native cells, and _tiles their count in each tile
    _unkept   the days on which a place was not wholly kept
    _totals   counts and sums for each place, block and day or time
    _found    a row of statistics for each place, product and period or interval
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from ..catalog.parameter_types import BOOLEAN, INTEGER, MINUTES, POSITIVE, SHARE, TEXT, one_of
from ..catalog.parameters import PERIOD, PLACE_PERIODS, SHARED, Argument
from ..catalog.quoting import without_wildcards
from ..errors import UsageError, argument, in_words
from ..formats.arrays import Array
from ..options import split_list
from ..places.parquet import has_polygons
from ..products import BY_LABEL, PRODUCTS
from . import own_source, windows
from .dense import DenseTotals
from .request import Request
from .session import Session
from .steps import Steps
from .stored_cells import can_read
from .windows import Windows

WITHIN_A_DAY = ("day", "hour", "overpass")
PARAMETERS = (
    replace(PERIOD, kind=one_of(PLACE_PERIODS), meaning=in_words(PLACE_PERIODS)),
    Argument("radius_km", POSITIVE, "radius around each point"),
    Argument("box_pixels", INTEGER, "side of a box of native pixels"),
    Argument("min_pixels", INTEGER, "fewest pixels in a row", default="1"),
    *SHARED,
    Argument("min_coverage", SHARE, "least share of a place that a day must have seen"),
    Argument("min_days", INTEGER, "fewest days in a row"),
    Argument("where", TEXT, "a rule over a product's columns, which narrows the quality"),
    Argument("columns", TEXT, "further pixel columns to average"),
    Argument("every_day", BOOLEAN, "a row for every place and day", default="false"),
    Argument("weights", TEXT, "area, or a raster of counts such as people"),
)
_WINDOW = Argument("window_minutes", MINUTES, "greatest difference in time, either way")
_MIB_PER_THREAD = 384
_MANY_BOXES = 5000  # for fewer, SQL is quicker, since it skips most pixels
_SAMPLING = "'_places', $polygons, '_cells', $radius_km, $box_pixels"
_BY_PERIOD = "_by_period('_totals', $period, $months)"


def _in_result(step_4: str) -> str:
    return f"""
        with _in_rows as not materialized (from {step_4}),
        _in_result as not materialized (from _well_covered('_in_rows', '_tiles', $min_coverage))
    """


def request_of(command: str, given: Mapping[str, object]) -> Request:
    """Check the arguments of `extract` or `match`, and refuse those that do not go together."""
    request = Request.of(command, PARAMETERS + (_WINDOW,) * (command == "match"), given)
    if request.radius_km and request.box_pixels is not None:
        raise UsageError("give a radius or a box, not both")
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
        polygons = path if has_polygons(file) else None
        if polygons and (request.radius_km or request.box_pixels):
            raise UsageError("a radius or a box is for points, and these places are polygons")
        if request.weights and not polygons:
            raise UsageError(f"{argument('weights')} is for polygons, and these places are points")
        request = replace(request, places=path)
        super().__init__(session, request, {"places": path, "polygons": polygons})
        session.spill_early(_MIB_PER_THREAD)
        self.rows("from _checked(_check_sampling($radius_km, $box_pixels, $product))")
        self.rows("from _checked(_check_counts($min_pixels, coalesce($min_days, 0)))")
        self.make("_places", "from _places($places)" + (among and f" where place in ({among})"))
        self.make("_looks", "from _looks($shared)")
        self._find_cells()
        self.make("_tiles", "from _tiles_of_places('_cells')")
        named = (name.strip().lower() for name in split_list(request.columns or ""))
        self._columns = list(dict.fromkeys(filter(None, named)))
        self._pixels: dict[str, object] = {"source": request.source}
        self._pixels["tables"] = self.column("select distinct _table_of(product) from _looks")
        self._left_out: Collection[str] = ()  # the tables that lack a column of `where`
        if request.where or self._columns:
            self._pixels["source"], self._left_out = own_source.define(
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
            and BY_LABEL[label].table not in self._left_out
            and (BY_LABEL[label].has_grid or not self.request.box_pixels)
        ]

    def find(self, is_timed: bool, asked: str = "", wanted: str = "", totals: str = "") -> None:
        """Make `_totals`, unless the query `totals` has them ready, and `_found`.

        `asked` is a table of intervals, which take the place of periods.
        `wanted` is one of each place's first and last day.
        """
        self.make("_means", "from _no_means()")
        weights = None
        if measure := self.request.weights:
            from .weighing import weigh_cells  # noqa: PLC0415  (the geo extra)

            weights = weigh_cells(self, self._file, measure)
        in_windows = bool(asked) and not is_timed
        if in_windows:
            self.make("_windows", f"from _windows_of('{asked}')")
        self._added: dict[str, Windows] = {}  # by product, those that `_totals` lacks
        is_dense = (
            not (totals or (measure and asked))
            and self._can_be_dense(is_timed)
            and self._total_densely(weights, in_windows and self.request.min_coverage is None)
        )
        if totals:
            self.make("_totals", totals)
        elif not is_dense:
            self._total(is_timed, wanted, with_edges=bool(measure))
        step_4 = f"_in_intervals('_totals', '{asked}')" if asked else _BY_PERIOD
        if measure and not is_dense:
            self.make(
                "_means",
                f"""{_in_result(step_4)},
                -- Without a latitude, they take no pixels but those of their cells.
                _owners as (select slot as place, null::double as lat, p.lon from _slots join _places p using (place)),
                _of_slots as (select slot as place, * exclude (place) from _slots),
                _in_slots as not materialized (
                    from _pixels_at('_owners', null, '_of_slots', null, null, $shared, tables := $tables::varchar[])
                )
                from _weighted_means('_in_slots', '_in_result', '_weighed_blocks', {is_timed})
                """,
                **self._pixels,
            )
        counted = (
            "select product, sum(n)::bigint, sum(n + n_rejected)::bigint from _totals group by all"
        )
        self.n_pixels = sorted(  # of each product, those that were kept, and all
            self.rows(counted) + [(k, own.n_kept, own.n_all) for k, own in self._added.items()]
        )
        # Ready totals may have a block once for each platform.
        is_daily = self.request.period == "day" and not totals
        step_5 = f"{_in_result(step_4)} from _place_statistics('_in_result', '_tiles', '_looks', {is_daily})"
        if in_windows:
            self._add_up_windows()
            step_5 = "from _in_windows"
        self.make(
            "_found",
            f"""with _of_rows as ({step_5})
            from _judged_rows(
                '_of_rows', '_means', $polygons, $radius_km, $box_pixels, $min_pixels, $min_days, $by_area
            )
            """,
            by_area=(measure or "").lower() == "area",
        )
        for table in ("_totals", "_slots", "_windows", "_in_windows"):  # or later steps spill
            self.rows(f"drop table if exists {table}")
        if not measure:
            self.rows("alter table _found drop column aod_weighted_mean")
        for n, column in enumerate(self._columns):
            self.rename("_found", f"{own_source.CARRIED}{n}", f"{column}_mean")

    def _add_up_windows(self) -> None:
        """Make `_in_windows`, which has its columns even if no product has a pixel."""
        days = _in_result("_by_period('_totals', 'day', null)") + " from _in_result"
        for n, product in enumerate([name for name, *_ in self.n_pixels] or [""]):
            own = self._added.pop(product, None)
            (own or windows.of_totals(self, product, days, len(self._columns))).register()
            self.make(
                "_in_windows",
                "from _in_windows union all " * bool(n)
                + "from _window_statistics('_windows', '_window_sums', '_window_blocks', '_tiles', $own)",
                own=product,
            )
            self.rows("drop view _window_sums; drop view _window_blocks")

    def total_each(
        self, samplings: Sequence[tuple[float | None, int | None]], is_timed: bool, wanted: str
    ) -> None:
        """Make `_of_each_sampling` in one scan: totals by platform, with each sampling of a place as a place."""
        tables = ["_places", "_cells", "_unkept", *filter(None, [wanted])]
        for n, (radius_km, box_pixels) in enumerate(samplings):
            self._find_cells(radius_km=radius_km, box_pixels=box_pixels)
            for table in tables:
                reach = ", _circle_km($radius_km, null) as own_km" * (table == "_places")
                own = f"select * replace (place * {len(samplings)} + {n} as place){reach} from {table}"
                self.make(
                    f"_all{table}",
                    f"from _all{table} union all " * bool(n) + own,
                    radius_km=radius_km,
                )
        for table in tables:
            self.make(table, f"from _all{table}")
        self._total(is_timed, wanted, by_platform=True)
        self.make("_of_each_sampling", "from _totals")

    def _find_cells(self, **sampling: object) -> None:
        self.make(
            "_cells",
            "from _cells_of('_places', $polygons, $radius_km, $box_pixels, '_looks', $source, $variable)",
            **sampling,
        )
        self.make("_unkept", f"from _unkept({_SAMPLING}, '_looks', $source)", **sampling)

    def _total(
        self,
        is_timed: bool,
        wanted: str = "",
        with_edges: bool = False,
        by_platform: bool = False,
        **pixels: object,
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
                _taken as (from _cells {"union all by name from _edge_cells('_slots')" * with_edges}),
                _left_out as (from _unkept union all select * replace (-1 - place as place) from _unkept),
                _placed as not materialized (
                    select pixel.*
                    from _pixels_at(
                        '_places', $polygons, '_taken', $radius_km, $box_pixels,
                        $shared, keeps_rejected := true, tables := $tables::varchar[]
                    ) as pixel {wanted and within}
                    where _file_meets_box(filename, {self._bounds()})
                )
            from _place_totals(
                '_placed', '_left_out', $quality, {is_timed},
                has_columns := {bool(self._columns)}, by_platform := {by_platform}
            )
            """,
            **self._pixels | pixels,
        )
        if with_edges:
            carried = (f"{own_source.CARRIED}{n}" for n in range(len(self._columns)))
            emptied = ", ".join(
                f"{name} = null" for name in ("block", "total", "squares", *carried)
            )
            self.rows(
                f"update _totals set place = -1 - place, n = 0, n_rejected = 0, {emptied} where place < 0"
            )

    def _bounds(self) -> str:
        """Give the edges of a box round all the places, so that the files of other tiles stay unopened."""
        [(west, south, east, north)] = self.rows(
            "select min(west) - 0.1, min(south) - 0.1, max(east) + 0.1, max(north) + 0.1"
            " from _pieces_of_places($places, _reach_km($radius_km, $box_pixels))"
        )
        return f"{max(west, -180):e}, {south:e}, {min(east, 180):e}, {north:e}"

    def _can_be_dense(self, is_timed: bool) -> bool:
        """Say whether dense.py can total the pixels on grids."""
        if is_timed or self._pixels["source"] or self.request.radius_km:
            return False
        [(n_places,)] = self.rows("select count(*) from _places")
        if not self.values["polygons"] and n_places < _MANY_BOXES:
            return False
        if not all(can_read(self.request, product) for product in self._gridded_products()):
            return False
        across_the_dateline = "select 1 from _cells c join _places p using (place) where _days_ahead(p.lon, c.lon) != 0"
        return not self.rows(f"select 1 from _unkept union all {across_the_dateline} limit 1")

    def _total_densely(self, weights: Array | None, in_windows: bool) -> bool:
        """Make `_totals`, with SQL for the swaths alone. Give up if any pixel lies askew of its grid."""
        swaths = self.column("select distinct _table_of(product) from _looks where grid is null")
        if any(PRODUCTS[table].has_grid for table in swaths):  # from a viewpoint that has no grid
            return False
        self._total(is_timed=False, tables=swaths)
        if weights is None:
            self.make(
                "_slots", "select row_number() over () as slot, *, bits as own_bits from _cells"
            )
        for product in self._gridded_products():
            totals = DenseTotals(self, product, weights, in_windows)
            if not totals.add():
                self._added.clear()
                return False
            if totals.windows:
                self._added[product] = totals.windows
        pa.default_memory_pool().release_unused()
        return True

    def _gridded_products(self) -> list[str]:
        held = self.column("select distinct product from _looks where grid is not null")
        return [product for product in held if BY_LABEL[product].has(self.request.variable)]
