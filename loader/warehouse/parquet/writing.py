"""Writing the warehouse's Parquet files. Nothing here makes a file visible."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.parquet as pq

from .. import fs
from ..commit import Change
from ..manifest import FOOTER_KEY, Entry, to_footer

# Ranges are kept for the columns that rows are clustered by. On others they skip nothing.
# That of granule_id is slow to find, and a reader can skip by its dictionary.
# A schema's metadata may name exceptions, as `unclustered`.
_CLUSTERED = {
    "platform",
    "date",
    "local_date",
    "observed_at",
    "lat",
    "lon",
    "site",
    "grid_row",
    "grid_col",
    "block",
}
_MOST_ROWS = 262_144  # in a row group, and in a page unless the schema's metadata has page_rows
# A row group for each swath would cost a third more to write. A few in a row still lie together.
_FEWEST_ROWS = 30_000


def _chosen(schema: pa.Schema, key: bytes) -> dict[str, str]:
    return {f.name: f.metadata[key].decode() for f in schema if key in (f.metadata or {})}


class StagedFile:
    """A file in the making. Leaving the block without `finish` deletes it."""

    def __init__(
        self,
        path: Path,
        schema: pa.Schema,
        partial_summary: Callable[[pa.RecordBatch], pa.RecordBatch] | None = None,
    ) -> None:
        self.path, self.schema = path, schema
        self._partial_summary = partial_summary
        self._partials: list[pa.RecordBatch] = []
        self.entries: list[Entry] = []
        self._waiting: list[pa.Table] = []
        self._is_finished = False
        encodings = _chosen(schema, b"encoding")
        codecs = dict.fromkeys(schema.names, "zstd") | _chosen(schema, b"codec")
        metadata = schema.metadata or {}
        page_rows = int(metadata.get(b"page_rows", _MOST_ROWS))
        clustered = _CLUSTERED - set(metadata.get(b"unclustered", b"").decode().split())
        with fs.writing(path.parent):
            self._sink = pa.OSFile(str(path), "wb")
            self._writer = pq.ParquetWriter(
                self._sink,
                schema,
                compression=codecs,
                compression_level={name: 1 for name, codec in codecs.items() if codec == "zstd"},
                use_dictionary=[name for name in schema.names if name not in encodings],
                column_encoding=encodings,
                write_statistics=[name for name in schema.names if name in clustered],
                write_batch_size=page_rows // 2,
                max_rows_per_page=page_rows,
                write_page_checksum=True,
                store_decimal_as_integer=True,
                store_schema=False,  # so labels read back as plain strings
            )

    def write(self, rows: pa.Table) -> int:
        """Add rows to the file, and return how many they are."""
        if rows.num_rows:
            self._waiting.append(rows)
            if self._partial_summary:
                self._partials += map(
                    self._partial_summary, filter(len, rows.to_batches(_MOST_ROWS))
                )
        if sum(table.num_rows for table in self._waiting) >= _FEWEST_ROWS:
            self._flush()
        return len(rows)

    def _flush(self) -> None:
        if self._waiting:
            with fs.writing(self.path.parent):
                self._writer.write_table(pa.concat_tables(self._waiting), _MOST_ROWS)
        self._waiting = []

    def finish(self) -> None:
        self._flush()
        with fs.writing(self.path.parent):
            self._writer.add_key_value_metadata({FOOTER_KEY: to_footer(self.entries)})
            self._writer.close()
            self._sink.close()
            fs.sync_file(self.path)
        self._is_finished = True

    def change(self, target: str, lost: Sequence[Entry] = ()) -> Change:
        """Finish the file, and give the change that makes it the target.

        With no entries, the change removes the target.
        """
        if not self.entries:
            return Change(target, lost=list(lost))
        self.finish()
        partials = self._write_partials(target) if self._partials else None
        return Change(target, self.path, self.entries, len(self.schema), list(lost), partials)

    def _write_partials(self, target: str) -> Path:
        """Write the partial summaries to a scratch file, which need not outlast this load."""
        rows, path = (
            pa.Table.from_batches(self._partials),
            self.path.with_suffix(".partials"),
        )
        with fs.writing(path.parent), pa.OSFile(str(path), "wb") as sink:
            pq.write_table(rows.append_column("path", pa.repeat(target, len(rows))), sink)
        return path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._is_finished:
            with suppress(OSError, MemoryError):
                self._writer.close()
            self._writer.is_open = False  # or a failed close is tried again, noisily, at exit
            with suppress(OSError):
                self._sink.close()
            self.path.unlink(missing_ok=True)
