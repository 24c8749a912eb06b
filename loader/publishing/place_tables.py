"""The published tables of a stored set of places."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import pyarrow as pa

from ..ask.session import Session
from ..catalog import describe
from ..catalog.parameters import LOCAL_DAY_REACH
from ..catalog.quoting import literal, quoted_name, without_wildcards
from ..catalog.templates import all_sql
from ..errors import AodlakeError, UsageError, argument, in_words
from ..options import end_of_month
from ..places import parquet, store
from ..products import PIXEL_PRODUCTS
from ..warehouse import tree
from ..warehouse.index import stored_signature
from ..warehouse.layout import days_of
from . import series_names
from .tables import Column, PublishReport, Series, Table, batches, copied, digest

PERIODS = ("hour", "day", "month")
_OF_PLACES = {
    "name": ("varchar", "The place's ID."),
    "lat": ("double", "Latitude of the point, or of a spot in the polygon."),
    "lon": ("double", "Longitude of the point, or of a spot in the polygon."),
    "geojson": ("varchar", "The point or the polygon, as a GeoJSON geometry."),
}
# The types that every target has. A column of any other becomes text.
_KINDS = dict.fromkeys(("tinyint", "smallint", "integer", "bigint"), "bigint")
_KINDS |= {"float": "double", "timestamp_ns": "timestamp"}
_KINDS |= {kind: kind for kind in ("double", "boolean", "date", "timestamp")}
_SPAN_BYTES = 16 << 20  # of Parquet; beyond this, planning is a small part of a query


def _spans(sizes: Mapping[str, int]) -> list[tuple[date, date]]:
    """Join small neighbouring months of a year, since planning their query costs more than running it."""
    spans: list[tuple[date, date]] = []
    total = 0
    for month, size in sorted(sizes.items()):
        first = date.fromisoformat(f"{month}-01")
        follows = spans and first.month > 1 and spans[-1][1] + timedelta(days=1) == first
        if follows and total + size <= _SPAN_BYTES:
            spans[-1], total = (spans[-1][0], end_of_month(first)), total + size
        else:
            spans.append((first, end_of_month(first)))
            total = size
    return spans


def _stored(runner: Session, places: str) -> Path:
    if (file := store.find(runner.warehouse, places)) is None:
        raise AodlakeError(f"no places called {places!r}; {store.what_there_is(runner.warehouse)}")
    return file


def places_table(runner: Session, places: str) -> Table:
    """Make the table of the places themselves, with the user's own columns and an outline for a map."""
    file, connection = _stored(runner, places), runner.connection
    rows = f"_place_rows({literal(without_wildcards(file.as_posix()))})"
    described = runner.run(lambda: connection.sql(f"describe from {rows}").fetchall())
    ours = {name: Column(name, *about) for name, about in _OF_PLACES.items()}
    columns, taken = {"name": ours["name"]}, set(ours)
    for stored, kind, *_ in described[3:]:
        heading = stored
        # PostgreSQL would cut a long name short, and then two might be one.
        while (name := heading.encode()[:63].decode(errors="ignore")).lower() in taken:
            heading = f"place_{heading}"
        taken.add(name.lower())
        columns[stored] = Column(
            name, _KINDS.get(kind.lower(), "varchar"), "As in the file of the places."
        )
    columns |= {axis: ours[axis] for axis in ("lat", "lon")}
    connection.register("_outlines", pa.table({"geojson": _geojson(file)}))
    listed = (
        f"own.{quoted_name(old)}::{new.kind} as {quoted_name(new.name)}"
        for old, new in columns.items()
    )
    table = copied(
        runner,
        _with_prefix("places", series_names.usual_name(places)),
        f"select {', '.join(listed)}, _outlines.geojson from {rows} as own positional join _outlines",
        f"A row for each of the places {places}. Join it to their series by name, lat and lon.",
        [*columns.values(), ours["geojson"]],
        ("name", "lat", "lon"),
        None,
    )
    return replace(table, places=places)


def _geojson(file: Path) -> list[str]:
    if (shapes := parquet.shapes(file)) is not None:
        import shapely  # noqa: PLC0415  (the geo extra, which polygons have needed by now)

        return list(shapely.to_geojson(shapely.orient_polygons(shapes)))
    points = zip(parquet.read(file, "lon"), parquet.read(file, "lat"), strict=True)
    return [json.dumps({"type": "Point", "coordinates": point}) for point in points]


def series_table(runner: Session, series: Series) -> Table:
    """Make the table of a stored set's series.

    It reads pixels, so a month's digest comes from its files, and its rows are computed on demand.
    """
    warehouse, connection = runner.warehouse, runner.connection
    if series.period not in PERIODS:
        raise UsageError(f"{argument('period')} must be {in_words(PERIODS)}; got {series.period!r}")
    file = _stored(runner, series.places)
    files, sizes = defaultdict(list), Counter[str]()
    for path, status in tree.data_files(warehouse, [product.table for product in PIXEL_PRODUCTS]):
        if days := days_of(path):
            # A local day may lie in the month before or after that of its file.
            ends = ((days[0], -LOCAL_DAY_REACH), (days[0], 0), (days[-1], LOCAL_DAY_REACH))
            for month in {f"{date.fromisoformat(day) + timedelta(n):%Y-%m}" for day, n in ends}:
                files[month].append((path, stored_signature(status)))
                sizes[month] += status.st_size
    recipe = digest(series, stored_signature(file.stat()), all_sql())
    radius = "null" if series.radius_km is None else float(series.radius_km)
    call = f"from _series_with_sums({literal(series.period)}, {literal(series.places)}, {radius}"

    def rows(parts: Collection[str]) -> Iterator[pa.RecordBatch]:
        for first, last in _spans({month: sizes[month] for month in parts}):
            query = f"create or replace temp table _span as {call}, '{first}', '{last}')"
            runner.run(partial(connection.execute, query))
            yield from batches(runner, "from _span")

    meanings = {n: f"{text[0].upper()}{text[1:]}" for n, text in describe.result_columns().items()}
    meanings |= {
        str(name): str(meaning)
        for name, _, _, meaning, _ in describe.columns(connection, "aod_daily").rows
        if str(name).startswith(("n_pixels", "aod_"))
    }
    nothing = f"describe {call}, '3000-01-01', '3000-01-01')"  # which lists no files
    columns = [
        Column(name, "varchar" if name == "name" else kind.lower(), f"{meanings[name]}.")
        for name, kind, *_ in runner.run(lambda: connection.sql(nothing).fetchall())
    ]
    near = "at" if series.radius_km is None else f"within {series.radius_km:g} km of"
    where = "in" if parquet.has_polygons(file) else near
    comment = (
        f"Counts and sums of AOD by {series.period}, {where} each of the places {series.places}."
    )
    digests = {month: digest(recipe, sorted(own)) for month, own in files.items()}
    key = ["name", "lat", "lon", "product", "date"] + ["period"] * (series.period == "hour")
    name = series_names.usual_name(series.places)
    return Table(name, comment, columns, key, "date", digests, rows, series.places)


def _with_prefix(prefix: str, name: str) -> str:
    """Give the name of a set's table of one kind, from that of the other."""
    return f"{prefix}_{name.partition('_')[2]}"


def with_own_names(
    tables: Sequence[Table], holders: Mapping[str, str | None], report: PublishReport
) -> list[Table]:
    """Rename the tables of each set whose usual name is another's, given the set that each table holds."""
    held = {_with_prefix("series", name): places for name, places in holders.items() if places}
    names = series_names.choose({table.places for table in tables if table.places}, held)
    for places, name in names.items():
        if name != (usual := series_names.usual_name(places)) and name not in held:
            report.warnings.append(f"{usual} holds other places, so {places} is in {name}")
    return [
        replace(table, name=_with_prefix(table.name.partition("_")[0], names[table.places]))
        if table.places
        else table
        for table in tables
    ]
