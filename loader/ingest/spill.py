"""Rows put by in a scratch file, sorted into days or months, for another process to pick up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..warehouse import fs

_UNITS = {"day": "datetime64[D]", "month": "datetime64[M]"}


def write(
    path: Path, schema: pa.Schema, groups: Iterable[pa.Table], period: str
) -> tuple[dict[str, list[int]], int]:
    """Write rows to a scratch file, in batches that each lie within one day or month.

    Returns the batches of each period, by its first day, and the number of rows.
    """
    batches: dict[str, list[int]] = defaultdict(list)
    rows = written = 0
    with fs.writing(path.parent):
        writer = pa.ipc.new_file(pa.OSFile(str(path), "wb"), schema)
    for group in groups:
        rows += group.num_rows
        starts = group["date"].to_numpy().astype(_UNITS[period]).astype("datetime64[D]")
        for start in np.unique(starts):
            for batch in group.take(np.flatnonzero(starts == start)).to_batches():
                with fs.writing(path.parent):
                    writer.write_batch(batch)
                batches[str(start)].append(written)
                written += 1
    with fs.writing(path.parent):
        writer.close()
    return dict(batches), rows


def read(path: Path, batches: Sequence[int]) -> pa.Table:
    reader = pa.ipc.open_file(pa.memory_map(str(path)))
    return pa.Table.from_batches(map(reader.get_batch, batches), reader.schema)
