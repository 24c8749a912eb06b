"""The published tables of a stored set of places."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import pyarrow as pa

from ..ask.session import Session
from ..catalog import describe
from ..catalog.quoting import literal
from ..catalog.templates import all_sql
from ..errors import AodlakeError, UsageError
from ..options import end_of_month
from ..places import store
from ..products import PIXEL_PRODUCTS
from ..warehouse import tree
from ..warehouse.index import stored_signature
from ..warehouse.layout import parse_file_name
from . import series_names
from .tables import Column, PublishReport, Series, Table, batches, digest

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


def series_table(runner: Session, series: Series) -> Table:
    """Make the table of a stored set's series.

    It reads pixels, so a month's digest comes from its files, and its rows are computed on demand.
    """
    warehouse, connection = runner.warehouse, runner.connection
    if series.period not in ("day", "month"):
        raise UsageError(f"period must be day or month; got {series.period!r}")
    if (file := store.find(warehouse, series.places)) is None:
        raise AodlakeError(f"no places called {series.places!r}; {store.what_there_is(warehouse)}")
    files, sizes = defaultdict(list), Counter[str]()
    for path, status in tree.data_files(warehouse, [product.table for product in PIXEL_PRODUCTS]):
        if day := parse_file_name(path)[0]:
            # A local day may lie in the month before or after that of its file.
            for month in {f"{date.fromisoformat(day) + timedelta(n):%Y-%m}" for n in (-2, 2)}:
                files[month].append((path, stored_signature(status)))
                sizes[month] += status.st_size
    recipe = digest(series, stored_signature(file.stat()), all_sql())
    radius = "null" if series.radius_km is None else float(series.radius_km)
    call = f"from series({literal(series.period)}, {literal(series.places)}, {radius}"

    def rows(parts: Collection[str]) -> Iterator[pa.RecordBatch]:
        for first, last in _spans({month: sizes[month] for month in parts}):
            query = f"create or replace temp table _span as {call}, start_date := '{first}', end_date := '{last}')"
            runner.run(partial(connection.execute, query))
            yield from batches(runner, "from _span")

    meanings = describe.result_columns()
    described = runner.run(lambda: connection.sql(f"describe {call})").fetchall())
    columns = [
        Column(
            name,
            "varchar" if name == "name" else kind.lower(),
            f"{meanings[name][0].upper()}{meanings[name][1:]}.",
        )
        for name, kind, *_ in described
    ]
    near = "at" if series.radius_km is None else f"within {series.radius_km:g} km of"
    where = "in" if "polygons" in file.suffixes[-2] else near
    comment = f"AOD of recommended quality by {series.period}, {where} each of the places {series.places}."
    digests = {month: digest(recipe, sorted(own)) for month, own in files.items()}
    name, key = series_names.usual_name(series.places), ("name", "lat", "lon", "product", "date")
    return Table(name, comment, columns, key, "date", digests, rows, series.places)


def with_own_names(
    tables: Sequence[Table], holders: Mapping[str, str | None], report: PublishReport
) -> list[Table]:
    """Rename each series whose usual name is another's, given the set that each table holds."""
    names = series_names.choose([table.places for table in tables if table.places], holders)
    for places, name in names.items():
        if name != (usual := series_names.usual_name(places)) and name not in holders:
            report.warnings.append(f"{usual} holds other places, so {places} is in {name}")
    return [replace(table, name=names[table.places]) if table.places else table for table in tables]
