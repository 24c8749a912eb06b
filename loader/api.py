"""The Python API. Every command is a thin call into it.

Each function imports its own machinery, which does most to keep start-up short:
DuckDB, pyarrow and filelock each take longer to import than `aodlake --help` takes to run.
"""
# ruff: noqa: PLC0415

import dataclasses
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import UsageError, WarehouseBusy, WarehouseError, WarehouseWarning, needs_extra
from .options import (
    DEFAULT_TIMEOUT,
    DEFAULT_WAIT,
    BoundingBox,
    LoadOptions,
    PathLike,
    local_path,
    parse_age,
    parse_day,
    split_list,
)
from .places.model import Hints, TimeHints
from .products import (
    FILE_ENDINGS,
    PRODUCTS,
    columns_named,
    products_named,
    schemas,
    table_of_download,
)
from .progress import Observer
from .report import LoadReport, Note
from .warehouse.layout import DamagedMarker, Warehouse

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection
    from matplotlib.figure import Figure
    from xarray import Dataset

    from .acquire.inbox import FetchReport
    from .acquire.report import SyncReport
    from .ask.describing import Description
    from .ask.result import Result
    from .ask.scripts import Script
    from .maintenance.compact import CompactReport
    from .maintenance.remove import RemoveReport
    from .maintenance.repair import RepairReport
    from .maintenance.verify import VerifyReport
    from .masks.mask import Mask
    from .places.store import PlaceSet
    from .publishing.tables import PublishReport

Day = date | str | None
Box = str | Sequence[float] | None  # west, south, east and north
Names = str | Sequence[str] | None
_HINTS = ("id", "lat", "lon", "layer", "encoding")
_TIME_HINTS = ("time", "date_format", "timezone", "stamp", "end_time")


def load(
    paths: PathLike | Iterable[PathLike],
    warehouse: PathLike | None = None,
    *,
    jobs: int | None = None,
    bbox: str | Sequence[float] | None = None,
    pixels: str = "retrieved",
    force: bool = False,
    scheduler: str | None = None,
    synaer_columns: str | Mapping[str, int | None] | None = None,
    wait: float = DEFAULT_WAIT,
    timeout: float = DEFAULT_TIMEOUT,
    observer: Observer | None = None,
    places: Any = None,
    radius_km: float | None = None,
    lat: str | None = None,
    lon: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    box_pixels: int | None = None,
    columns: Names = None,
) -> LoadReport:
    """Load files, folders and globs. The options are those of `aodlake load`.

    A bad file does not raise: it is in the report's `failures`, and the rest load.
    """
    from .ingest.load import run_load
    from .ingest.settings import Settings
    from .ingest.workers.cluster import dask_executor
    from .ingest.workers.executors import local_executor
    from .maintenance.migrations import prepare_for_load

    if jobs is not None and jobs < 1:
        raise UsageError(f"jobs must be at least 1; got {jobs}")
    column_maps = {}
    if synaer_columns:
        from .products.synaer.layout import parse_column_map

        column_maps["synaer"] = parse_column_map(synaer_columns)
    options = LoadOptions(
        None if bbox is None else BoundingBox.parse(bbox),
        pixels,
        column_maps,
        columns_named(columns),
    )
    opened = Warehouse.at(warehouse)
    masks = _masks_of(opened, places, radius_km, Hints(None, lat, lon, layer, encoding), box_pixels)
    mended = prepare_for_load(opened, wait)
    report = run_load(
        [paths] if isinstance(paths, str | os.PathLike) else list(paths),
        Settings(opened, options, force, timeout),
        dask_executor(scheduler, timeout) if scheduler else local_executor(jobs),
        observer or Observer(),
        wait,
        masks,
    )
    report.warnings += mended
    return report


def _masks_of(
    warehouse: Warehouse, places: Any, radius_km: float | None, hints: Hints, box_pixels: int | None
) -> "Callable[[str], Mask | None]":
    if (places is None, radius_km, box_pixels, hints) == (True, None, None, Hints()):
        return lambda _: None
    from .places.store import masks_of

    return masks_of(warehouse, places, radius_km, hints, box_pixels)


def demo(
    warehouse: PathLike | None = None,
    *,
    keep: PathLike | None = None,
    observer: Observer | None = None,
) -> LoadReport:
    """Write the synthetic year and load it. A warehouse that holds real data is refused."""
    from .maintenance.migrations import prepare_for_load
    from .synthetic.demo import load_demo

    prepare_for_load(opened := Warehouse.at(warehouse), DEFAULT_WAIT)
    return load_demo(opened, keep, observer or Observer())


def fetch_granules(
    product: str,
    folder: PathLike,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    last: str | None = None,
    bbox: str | Sequence[float] | None = None,
    tiles: Sequence[str] = (),
    collection: str | None = None,
    warehouse: PathLike | None = None,
    dry_run: bool = False,
    cmr_url: str | None = None,
    trusted_origins: Collection[str] = (),
    observer: Observer | None = None,
    sites: Sequence[str] = (),
    level: float | None = None,
    aeronet_url: str | None = None,
    login_url: str | None = None,
    places: Any = None,
    radius_km: float | None = None,
    sector: str | None = None,
    every: str | None = None,
    noaa_url: str | None = None,
    lat: str | None = None,
    lon: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
) -> "FetchReport":
    """Download what neither the folder nor the warehouse has.

    The options are those of `aodlake fetch`.

    `trusted_origins`, such as `https://mirror.example`, get the token as Earthdata's hosts do.
    One of them may be the `login_url`, which then gets the password in Earthdata Login's place.
    """
    with needs_extra("fetch"):
        from .acquire.fetch import fetch
        from .acquire.source import Servers, Source, time_span
    from .maintenance.migrations import migrate

    box = None if bbox is None else BoundingBox.parse(bbox)
    span, opened = time_span(start, end, last), Warehouse.at(warehouse)
    migrate(opened)
    masks = _masks_of(opened, places, radius_km, Hints(None, lat, lon, layer, encoding), None)
    choices = split_list(tiles), collection, sector, every, split_list(sites), level
    source = Source(product.upper(), span, masks(table_of_download(product)), box, *choices)
    servers = Servers(
        cmr_url, aeronet_url, noaa_url, login_url, trusted_origins
    ).or_from_environment()
    return fetch(source, servers, local_path(folder), opened, dry_run, observer or Observer())


def sync(
    file: PathLike | None = None,
    warehouse: PathLike | None = None,
    *,
    dry_run: bool = False,
    jobs: int | None = None,
    wait: float = DEFAULT_WAIT,
    observer: Observer | None = None,
    cmr_url: str | None = None,
    aeronet_url: str | None = None,
    trusted_origins: Sequence[str] = (),
    login_url: str | None = None,
    noaa_url: str | None = None,
) -> "SyncReport":
    """Make a warehouse hold what a study's file asks for. The options are those of `aodlake sync`.

    A granule that cannot be had does not raise: it is in the report's `failures`.
    `trusted_origins` and `login_url` are as for `fetch_granules`.
    """
    with needs_extra("fetch"):
        from .acquire.source import Servers
        from .acquire.study import read_study
        from .acquire.sync import Run

    servers = Servers(
        cmr_url, aeronet_url, noaa_url, login_url, trusted_origins
    ).or_from_environment()
    study = read_study(file, warehouse)
    return Run(study, servers, observer or Observer(), jobs, wait).carry_out(dry_run)


def connect(warehouse: PathLike | None = None) -> "DuckDBPyConnection":
    """Open a DuckDB connection with every view and macro defined.

    It sees new loads as they land. Its database is in memory, so tables that you create in it are
    yours alone.
    """
    from .ask.session import open_session

    return open_session(warehouse, is_users_own=True).connection


def script(warehouse: PathLike | None = None) -> "Script":
    """Start the session of `aodlake sql`. In Python, `connect` serves better."""
    from .ask.scripts import Script
    from .ask.session import open_session

    return Script(open_session(warehouse))


def query(
    name: str | None = None,
    warehouse: PathLike | None = None,
    *,
    quality: str | None = None,
    start: Day = None,
    end: Day = None,
    bbox: Box = None,
    product: str | None = None,
    platform: str | None = None,
    surface: str | None = None,
    variable: str | None = None,
    collection: str | None = None,
    months: str | Sequence[int] | None = None,
    local_day: bool | None = None,
    source: Any = None,
    start_date: Day = None,
    end_date: Day = None,
    west: float | None = None,
    south: float | None = None,
    east: float | None = None,
    north: float | None = None,
    parameters: Mapping[str, object] | None = None,
    **own: object,
) -> "Result":
    """Run a ready analysis or any public macro. Without a name, list the analyses.

    Its own parameters, which `describe(name)` lists, are further keywords, or entries of `parameters`.
    """
    given = (
        _keywords(locals(), "name", "warehouse", "parameters", "own") | own | dict(parameters or {})
    )
    from .ask import queries
    from .ask.session import open_session

    if name is None:
        return queries.listing()
    queries.text_of(name)  # a wrong name is refused before any warehouse is looked for
    return queries.answer(open_session(warehouse), name, given)


def query_text(name: str) -> str:
    """Give the SQL of a ready analysis, with its parameters."""
    from .ask.queries import text_of

    return text_of(name)


def describe(name: str | None = None, warehouse: PathLike | None = None) -> "Description":
    """Give a view's columns, the arguments of a macro or an analysis, or a flag's codes; or else list all."""
    from .ask.describing import description
    from .ask.session import open_session

    with open_session(warehouse, is_for_answers=False) as session:
        return description(session.connection, name)


def _keywords(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """Give those of a function's arguments that were set, without these others."""
    return {k: v for k, v in arguments.items() if v is not None and k not in others}


def extract(
    places: Any,
    warehouse: PathLike | None = None,
    *,
    period: str | None = None,
    radius_km: float | None = None,
    box_pixels: int | None = None,
    min_pixels: int | None = None,
    min_days: int | None = None,
    min_coverage: float | None = None,
    every_day: bool | None = None,
    weights: PathLike | None = None,
    columns: Names = None,
    where: str | None = None,
    id: Names = None,
    lat: str | None = None,
    lon: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    quality: str | None = None,
    start: Day = None,
    end: Day = None,
    bbox: Box = None,
    product: str | None = None,
    platform: str | None = None,
    surface: str | None = None,
    variable: str | None = None,
    collection: str | None = None,
    months: str | Sequence[int] | None = None,
    local_day: bool | None = None,
    source: Any = None,
    start_date: Day = None,
    end_date: Day = None,
    west: float | None = None,
    south: float | None = None,
    east: float | None = None,
    north: float | None = None,
) -> "Result":
    """Give the AOD at points or in polygons: of a file, a table, shapes, or a stored set.

    The arguments are the options of `aodlake extract`. A GeoTIFF gives a cube on its own grid.
    """
    given = _keywords(locals(), "places", "warehouse", *_HINTS)
    from .ask import extraction
    from .ask.session import open_session

    return extraction.extract(
        open_session(warehouse), places, Hints(id, lat, lon, layer, encoding), given
    )


def match(
    measurements: Any,
    warehouse: PathLike | None = None,
    *,
    time: Names = None,
    date_format: str | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    end_time: Names = None,
    window_minutes: float | None = None,
    places: Any = None,
    period: str | None = None,
    lag: int | str | Sequence[int | str] | None = None,
    radius_km: float | Sequence[float] | None = None,
    box_pixels: int | Sequence[int] | None = None,
    min_pixels: int | None = None,
    min_days: int | None = None,
    min_coverage: float | None = None,
    every_day: bool | None = None,
    weights: PathLike | None = None,
    columns: Names = None,
    where: str | None = None,
    id: Names = None,
    lat: str | None = None,
    lon: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    quality: str | None = None,
    start: Day = None,
    end: Day = None,
    bbox: Box = None,
    product: str | None = None,
    platform: Names = None,
    surface: str | None = None,
    variable: str | None = None,
    collection: str | None = None,
    months: str | Sequence[int] | None = None,
    local_day: bool | None = None,
    source: Any = None,
    start_date: Day = None,
    end_date: Day = None,
    west: float | None = None,
    south: float | None = None,
    east: float | None = None,
    north: float | None = None,
) -> "Result":
    """Give every row of a file or a table, once and in order, with the AOD of its place and time.

    The arguments are the options of `aodlake match`. For a DataFrame, `.df()` keeps its index and types.
    A list of lags, radii, boxes or platforms gives a set of columns for each combination.
    """
    given = _keywords(locals(), "measurements", "warehouse", "places", *_HINTS, *_TIME_HINTS)
    from .ask import matching
    from .ask.session import open_session

    hints = (
        Hints(id, lat, lon, layer, encoding),
        TimeHints(time, date_format, timezone, stamp, end_time),
    )
    return matching.match(open_session(warehouse), measurements, places, *hints, given)


def add_places(
    name: str,
    places: Any,
    warehouse: PathLike | None = None,
    *,
    id: str | Sequence[str] | None = None,
    lat: str | None = None,
    lon: str | None = None,
    layer: str | None = None,
    wait: float = DEFAULT_WAIT,
    encoding: str | None = None,
) -> "PlaceSet":
    """Keep the points or polygons of a file or a DataFrame, in place of any set of that name."""
    from .places import store

    return store.add(name, places, warehouse, Hints(id, lat, lon, layer, encoding), wait)


def list_places(warehouse: PathLike | None = None) -> list["PlaceSet"]:
    """Give the name, kind and size of each stored set of places."""
    from .maintenance.migrations import migrated
    from .places import store

    return store.sets(migrated(warehouse))


def remove_places(
    name: str, warehouse: PathLike | None = None, *, wait: float = DEFAULT_WAIT
) -> None:
    """Forget a stored set of places. No pixel is touched."""
    from .places import store

    store.remove(name, warehouse, wait)


def to_xarray(result: Any, *, bbox: str | Sequence[float] | None = None) -> "Dataset":
    """Turn a gridded result or a series at places into an xarray Dataset.

    It takes a relation or a DataFrame from `grid()`, `maiac_map()`, `station_series()` or the like.
    The dimensions are product and time (or period, where years are pooled); and then lat and lon,
    or y and x for a product's own grid, or name for places. A grid covers the data, and the whole
    of `bbox` (west, south, east, north) if that is given.
    """
    from .ask.region import Region
    from .ask.result import Result
    from .ask.writers.arrays import to_dataset

    if isinstance(result, Result):
        return result.to_xarray(bbox=bbox)
    frame = result.df() if hasattr(result, "df") else result
    return to_dataset(frame, None, [] if bbox is None else [Region(*BoundingBox.parse(bbox))])


def draw(
    kind: str,
    output: PathLike | None = None,
    warehouse: PathLike | None = None,
    *,
    projection: str = "auto",
    limits: str | Sequence[float] | None = None,
    outline: PathLike | None = None,
    with_days: bool = False,
    parameters: Mapping[str, object] | None = None,
    **own: object,
) -> "Figure":
    """Draw a picture, and save it if `output` is given. Its query's parameters are given as to `query`."""
    from .plot import drawing

    given = own | dict(parameters or {})
    return drawing.draw(kind, output, warehouse, projection, given, limits, outline, with_days)


def status(
    warehouse: PathLike | None = None, *, max_age: str | timedelta | None = None
) -> dict[str, Any]:
    """Give what is loaded, its gaps and recent failures, as `aodlake status --json` prints them.

    With `max_age`, such as "3d", `too_old` lists the products whose newest observation is older.
    """
    from .ask.session import open_session
    from .ask.status import summarise, too_old

    age = None if max_age is None else parse_age("max_age", max_age)
    with open_session(warehouse, is_for_answers=False) as session:
        summary = session.run(lambda: summarise(session.warehouse, session.connection))
        cut = session.only_some_places()
    summary |= {} if age is None else {"too_old": too_old(summary, age)}
    return summary | {"warnings": session.opened.faults, "only_some_places": cut}


def cite(warehouse: PathLike | None = None) -> dict[str, list[str]]:
    """Give what the data's makers ask you to cite, for each product that the warehouse holds."""
    from .ask.citations import citations_for, datasets_held
    from .ask.session import open_session

    with open_session(warehouse, is_for_answers=False) as session:
        if session.warehouse.marker().get("synthetic") == "only":
            raise UsageError(
                "this warehouse holds only the demo's made-up data, so there is nothing to cite"
            )
        found = citations_for(datasets_held(session, PRODUCTS))
    return {table: [f"{each.text} {each.link}" for each in own] for table, own in found.items()}


def verify(warehouse: PathLike | None = None, *, forget_missing: bool = False) -> "VerifyReport":
    """Read every file and check it against its manifest, and each summary against its pixels."""
    from .maintenance.migrations import migrated
    from .maintenance.verify import Problem, verify_tree
    from .refresh import untrue_summaries
    from .summaries.files import summary_of

    opened = migrated(warehouse)
    report = verify_tree(opened, schemas(), forget_missing)
    # A file that cannot be read is no fault of its summary.
    explained = {problem.file.rpartition("/")[0] for problem in report.problems}
    report.problems += [
        Problem(summary_of(folder), "it is damaged, or disagrees with its pixels")
        for folder in untrue_summaries(opened)
        if folder not in explained
    ]
    if forget_missing:
        _refresh_unless_busy(opened, Observer(), DEFAULT_WAIT)
    return report


def compact(warehouse: PathLike | None = None, *, wait: float = DEFAULT_WAIT) -> "CompactReport":
    """Merge small files by day, and cut MAIAC by month."""
    from .maintenance.compact import compact_tree
    from .maintenance.migrations import migrated

    opened = migrated(warehouse)
    report = compact_tree(opened, schemas(), wait, Observer())
    _refresh_unless_busy(opened, Observer(), wait)
    return report


def repair(
    warehouse: PathLike | None = None,
    *,
    dry_run: bool = False,
    wait: float = DEFAULT_WAIT,
    observer: Observer | None = None,
) -> "RepairReport":
    """Mend what `verify` finds, from the rows already held. The report lists what to download."""
    from .maintenance.migrations import migrated
    from .maintenance.repair import RepairReport, repair_tree
    from .maintenance.small_files import restore_marker
    from .refresh import untrue_summaries
    from .summaries.files import summary_of

    observer, first = observer or Observer(), []
    try:
        opened = migrated(warehouse)
    except DamagedMarker:
        first = [restore_marker(Warehouse.at(warehouse), wait, dry_run)]
        if dry_run:  # nothing else can be checked without it
            return RepairReport(dry_run, first)
        opened = migrated(warehouse)
    report = repair_tree(opened, dry_run, wait, observer)
    report.actions[:0] = first
    explained = {file.rpartition("/")[0] for file, _ in (*report.actions, *report.problems)}
    untrue = untrue_summaries(opened)
    report.actions += [
        Note(summary_of(f), "sum its pixels up again") for f in untrue if f not in explained
    ]
    if not dry_run:
        _refresh_unless_busy(opened, observer, wait, untrue)
    return report


def remove(
    warehouse: PathLike | None = None,
    *,
    granule: str | Iterable[str] = (),
    product: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    outside: str | Sequence[float] | None = None,
    dry_run: bool = False,
    wait: float = DEFAULT_WAIT,
    observer: Observer | None = None,
) -> "RemoveReport":
    """Take out the rows that meet every condition given. It does not ask first."""
    from .maintenance.migrations import migrated
    from .maintenance.remove import Choice, Table, remove_rows
    from .warehouse.tombstones import Cut

    given = [granule] if isinstance(granule, str) else list(granule)
    if not given and (product, start, end, outside) == (None,) * 4:
        raise UsageError("say what to remove: a granule, a product, dates, or a box to keep")
    first, last = parse_day("start", start), parse_day("end", end)
    if first and last and first > last:
        raise UsageError("start must not be after end")
    box = None if outside is None else BoundingBox.parse(outside, "outside")
    names = [path.stem if path.suffix in FILE_ENDINGS else path.name for path in map(Path, given)]
    choice = Choice(names, products_named(product), Cut(first, last, box))
    tables = [
        Table(table, schema, tuple(PRODUCTS[table].labels), PRODUCTS[table].partition)
        for table, schema in schemas().items()
    ]
    opened = migrated(warehouse)
    report = remove_rows(opened, tables, choice, dry_run, wait, observer or Observer())
    try:
        if not dry_run:
            _refresh_unless_busy(opened, observer or Observer(), wait)
    except WarehouseError as error:  # the disk may still be full
        said = f"the rows are removed, but BI tools may fail or be out of date until a command has room: {error}"
        warnings.warn(said, WarehouseWarning, stacklevel=2)
    return report


def _refresh_unless_busy(
    warehouse: Warehouse, observer: Observer, wait: float, untrue: Collection[str] = ()
) -> None:
    """Refresh the summaries and the catalog after the tree has changed.

    A writer that gets in first does this itself.
    """
    from .refresh import lock_and_refresh

    with suppress(WarehouseBusy):
        lock_and_refresh(warehouse, observer, wait, untrue)


def write_catalog(
    warehouse: PathLike | None = None, *, root: str | None = None, output: PathLike | None = None
) -> Path:
    """Rebuild the catalog and return its path.

    With `root`, its views read the warehouse from that path, as a container would see it. That
    catalog is a second file, since the next load would point catalog.duckdb back here.
    """
    from .ask import session
    from .catalog import build
    from .warehouse.lock import write_lock

    spec = dataclasses.replace(session.open_for_other_clients(warehouse), root=root)
    opened = spec.warehouse
    default = opened.mounted_catalog if root else opened.catalog
    target = local_path(output).absolute() if output else default
    with write_lock(opened):
        build.write(spec, target)
    return target


def catalog_script(
    warehouse: PathLike | None = None, *, root: str | None = None, dialect: str = "duckdb"
) -> str:
    """SQL that defines the views in an empty DuckDB database, or in a Spark session."""
    from .ask import session
    from .catalog import build

    if dialect not in ("duckdb", "spark"):
        raise UsageError(f"dialect must be duckdb or spark; got {dialect!r}")
    spec = session.open_for_other_clients(warehouse)
    if dialect == "duckdb":
        return build.script(dataclasses.replace(spec, root=root))
    from .catalog import spark

    return spark.script(spec, root)


def publish(
    target: PathLike,
    warehouse: PathLike | None = None,
    *,
    schema: str | None = None,
    places: str | Sequence[str] = (),
    period: str = "day",
    radius_km: float | None = None,
    replace: bool = False,
    delta: bool = False,
    pixels: bool = False,
    observer: Observer | None = None,
) -> "PublishReport":
    """Copy the dashboard views to PostgreSQL, to Delta Lake, or to a .duckdb file that stands alone.

    The options are those of `aodlake publish`.
    """
    from .publishing.publish import publish_tables
    from .publishing.tables import Series

    series = [Series(name.lower(), period, radius_km) for name in dict.fromkeys(split_list(places))]
    return publish_tables(
        os.fspath(target),
        warehouse,
        series,
        observer or Observer(),
        schema=schema,
        replaces=replace,
        is_delta=delta,
        with_pixels=pixels,
    )
