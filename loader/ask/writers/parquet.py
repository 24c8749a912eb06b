"""A result as a Parquet or GeoParquet file, written as it streams."""

import json
from collections import deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyRelation

from ...errors import QueryError
from ...threads import in_order

_ROW_GROUP = 122_880
_DICTIONARY_BYTES = 2**16  # so that a column of means, which never repeat, soon gives it up
_WKB_POINT = np.dtype([("is_little_endian", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])
# With no crs, GeoParquet means longitude and latitude on WGS 84.
_GEO = {
    "version": "1.0.0",
    "primary_column": "geometry",
    "columns": {"geometry": {"encoding": "WKB", "geometry_types": ["Point"]}},
}


def _points(batch: pa.RecordBatch) -> pa.Array:
    points = np.ones(batch.num_rows, _WKB_POINT)
    for axis, name in (("x", "lon"), ("y", "lat")):
        points[axis] = batch[name].cast(pa.float64()).to_numpy(zero_copy_only=False)
    known = pa.py_buffer(np.packbits(np.isfinite(points["x"] + points["y"]), bitorder="little"))
    buffers = [known, pa.py_buffer(points.tobytes())]
    return pa.Array.from_buffers(pa.binary(_WKB_POINT.itemsize), len(points), buffers).cast(
        pa.binary()
    )


def write_parquet(
    result: DuckDBPyRelation, path: Path, provenance: Mapping[str, str], with_geometry: bool
) -> None:
    if with_geometry and (
        not {"lat", "lon"} <= set(result.columns) or "geometry" in result.columns
    ):
        raise QueryError("GeoParquet needs the columns lat and lon, and none named geometry")
    if len(set(result.columns)) < len(result.columns):
        raise QueryError("Parquet needs distinct column names; rename the repeats with AS")
    batches = result.arrow(_ROW_GROUP)
    schema = batches.schema.with_metadata(provenance)
    if with_geometry:
        schema = schema.append(pa.field("geometry", pa.binary())).with_metadata(
            {"geo": json.dumps(_GEO), **provenance}
        )
    with (
        pa.OSFile(str(path), "wb") as sink,
        pq.ParquetWriter(
            sink, schema, compression="zstd", dictionary_pagesize_limit=_DICTIONARY_BYTES
        ) as writer,
    ):

        def write(batch: pa.RecordBatch) -> None:
            if with_geometry:
                batch = batch.append_column("geometry", _points(batch))
            writer.write_batch(batch, row_group_size=_ROW_GROUP)

        deque(in_order(write, batches, threads=1), 0)  # while the next batch is made
