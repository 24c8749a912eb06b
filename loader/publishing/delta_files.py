"""The data files of a Delta table. Each one's name says which part it holds, so that one commit has rows and record."""

import json
import re
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..products import PRODUCTS
from ..products.columns import LABEL
from .tables import WHOLE, Table, digest

NAME = re.compile(
    r"(?P<part>all|[\d-]+)_(?P<digest>[0-9a-f]{32})_[0-9a-f]{12}_\d+of(?P<count>\d+)\.parquet"
)
_MOST_ROWS, _ROW_GROUP = 8_000_000, 122_880  # in a file, and in a row group
_SKIPPED_BY = ("date", "local_date", "lat", "lon")
_TYPES = {
    **{"tinyint": pa.int8(), "smallint": pa.int16(), "integer": pa.int32(), "bigint": pa.int64()},
    **{"float": pa.float32(), "double": pa.float64(), "boolean": pa.bool_()},
    **{"varchar": pa.string(), "date": pa.date32()},
    "timestamp": pa.timestamp("us", "UTC"),  # without a zone it would need reader version 3
}


class Staged(NamedTuple):
    name: str
    path: Path
    n_rows: int
    stats: str  # as Delta keeps them


def schema_of(table: Table) -> pa.Schema:
    fields: dict[str, pa.Field] = {}
    for name, kind, comment in table.columns:
        name = re.sub(r"[ ,;{}()\n\t=]", "_", name)  # or Spark would need reader version 2
        while name.lower() in fields:
            name += "_"
        fields[name.lower()] = pa.field(name, _TYPES[kind], metadata={"comment": comment})
    return pa.schema(fields.values())


def _digest_of(table: Table, part: str) -> str:
    return digest(table.columns, table.digests[part])


def current(table: Table, names: Iterable[str]) -> dict[str, list[str]]:
    """Give the parts that these files hold whole and as they are now, each with its files."""
    found = defaultdict(list)
    for match in filter(None, map(NAME.fullmatch, names)):
        part = match["part"]
        if part in table.digests and match["digest"] == _digest_of(table, part):
            found[part].append(match)
    return {
        part: [match[0] for match in own]
        for part, own in found.items()
        if len(own) == int(own[0]["count"])
    }


def by_part(table: Table, parts: Collection[str]) -> Iterator[tuple[str, Iterable[pa.RecordBatch]]]:
    """Give each month with its rows. One that has none comes too, since its file spares the next run the work."""

    def pieces() -> Iterator[tuple[str, pa.RecordBatch]]:
        for rows in table.rows(parts) if parts else ():
            if not table.dated_by:
                yield WHOLE, rows
                continue
            months = pc.strftime(rows[table.dated_by], "%Y-%m")
            for month in months.unique():
                yield month.as_py(), rows.filter(pc.equal(months, month))

    lacking = set(parts)
    for part, own in groupby(pieces(), lambda piece: piece[0]):
        lacking.remove(part)
        yield part, (rows for _, rows in own)
    yield from ((part, ()) for part in sorted(lacking))


def _runs_of(
    batches: Iterable[pa.RecordBatch], most_rows: int
) -> Iterator[Iterator[pa.RecordBatch]]:
    n_rows = 0

    def nth_run(rows: pa.RecordBatch) -> int:
        nonlocal n_rows
        n_rows += len(rows)
        return (n_rows - len(rows)) // most_rows

    return (own for _, own in groupby(batches, nth_run))


def stage(table: Table, part: str, batches: Iterable[pa.RecordBatch], folder: Path) -> list[Staged]:
    """Write a part's files into a local folder, in the encodings that every engine reads."""
    schema, paths = schema_of(table), list[Path]()
    stored = PRODUCTS[table.name].reader.SCHEMA if table.is_by_day else ()
    repeating = [own.name for own in stored if b"encoding" not in (own.metadata or {})]
    never_null = {own.name for own in stored if not own.nullable}  # which is quicker to write
    options = {
        "use_dictionary": repeating + [own.name for own in schema if own.type == pa.string()],
        "write_statistics": [name for name in _SKIPPED_BY if name in schema.names],
        **{"compression": "zstd", "compression_level": -1, "store_schema": False},
        **{"write_batch_size": 2**17, "max_rows_per_page": 2**18, "write_page_checksum": True},
    }
    filled = filter(len, batches)
    first = next(filled, pa.RecordBatch.from_pylist([], schema))
    # The writer takes labels as text or as a dictionary, but only as the one that it began with.
    written = pa.schema(
        pa.field(
            own.name, LABEL if own.type == pa.string() else own.type, own.name not in never_null
        )
        for own in schema
    )
    for of_file in _runs_of(chain([first], filled), _MOST_ROWS):
        paths.append(folder / uuid.uuid4().hex)
        with (
            pa.OSFile(str(paths[-1]), "wb") as sink,
            pq.ParquetWriter(sink, written, **options) as writer,
        ):
            for own in _runs_of(of_file, _ROW_GROUP):
                typed = (rows.rename_columns(written.names).cast(written) for rows in own)
                writer.write_table(pa.Table.from_batches(typed).unify_dictionaries())
    stem = f"{part}_{_digest_of(table, part)}_{uuid.uuid4().hex[:12]}"
    return [
        Staged(f"{stem}_{n}of{len(paths)}.parquet", path, *_counted(path))
        for n, path in enumerate(paths, start=1)
    ]


def _counted(path: Path) -> tuple[int, str]:
    """Give a file's number of rows, and the ranges by which an engine skips it."""
    with pa.OSFile(str(path)) as file:
        footer = pq.read_metadata(file)
    lows, highs, nulls = {}, {}, {}
    for n, name in enumerate(footer.schema.names):
        own = [footer.row_group(g).column(n).statistics for g in range(footer.num_row_groups)]
        if name in _SKIPPED_BY and own and all(each and each.has_min_max for each in own):
            lows[name], highs[name] = min(s.min for s in own), max(s.max for s in own)
            nulls[name] = sum(s.null_count for s in own)
    stats = {
        "numRecords": footer.num_rows,
        "minValues": lows,
        "maxValues": highs,
        "nullCount": nulls,
    }
    return footer.num_rows, json.dumps(stats, default=str)
