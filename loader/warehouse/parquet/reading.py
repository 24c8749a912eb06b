"""Reading the warehouse's Parquet files back: to check them, or to carry their rows into new ones."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..commit import Change
from ..damage import DamagedFile, UnreadableFile, read_with_proof
from ..layout import Warehouse
from ..manifest import Entry, read_footer, row_column
from .writing import StagedFile

_MISMATCH = "its rows and its manifest disagree"


def count_by(rows: pa.Table, column: str) -> Counter[str]:
    counts = rows[column].value_counts().to_pylist()
    return Counter({count["values"]: count["counts"] for count in counts})


def _conformed(rows: pa.Table, schema: pa.Schema, path: Path) -> pa.Table:
    """Cast rows to the schema. A column that was added after the file was written is NULL."""
    try:
        columns = [
            rows[field.name] if field.name in rows.column_names else pa.nulls(len(rows), field.type)
            for field in schema
        ]
        return pa.Table.from_arrays(columns, schema.names).cast(schema)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise UnreadableFile(
            path, f"its columns are unfamiliar ({error}); upgrade aodlake"
        ) from None


def row_groups(path: Path, schema: pa.Schema) -> Iterator[pa.Table | DamagedFile]:
    """Yield each row group as `schema`, checksums verified, or else the damage found in it."""
    handle = read_with_proof(path, lambda: pa.OSFile(str(path)))
    with handle:
        footer = read_with_proof(path, lambda: pq.read_metadata(handle))
        fields = [field for field in schema if field.name in footer.schema.names]
        labels = [field.name for field in fields if pa.types.is_dictionary(field.type)]
        file = read_with_proof(
            path,
            lambda: pq.ParquetFile(
                handle, metadata=footer, read_dictionary=labels, page_checksum_verification=True
            ),
        )

        def read(index: int) -> pa.Table:
            rows = file.read_row_group(index, [field.name for field in fields], use_threads=False)
            return _conformed(rows, schema, path)

        for index in range(file.num_row_groups):
            try:
                yield read_with_proof(path, partial(read, index))
            except DamagedFile as damage:
                yield damage


def check(path: Path, schema: pa.Schema, entries: list[Entry]) -> tuple[list[Entry], str | None]:
    """Read a file whole. Returns the entries whose rows are not all there, and the cause."""
    found, listed, cause = Counter[str](), Counter[str](), None
    for entry in entries:
        listed[entry.row_key] += entry.rows
    for group in row_groups(path, schema):
        if isinstance(group, DamagedFile):
            cause = group.cause
        else:
            found += count_by(group, row_column(entries))
    short = [entry for entry in entries if found[entry.row_key] != listed[entry.row_key]]
    return short, cause or (_MISMATCH if found != listed else None)


def carry_over(
    path: Path,
    schema: pa.Schema,
    keep: Callable[[Entry], bool],
    write: Callable[[pa.Table], object],
    salvage: bool = False,
) -> tuple[list[Entry], list[Entry]]:
    """Pass on the rows of the entries to keep, each once. Returns those entries, and the ones lost.

    Damage is an error, unless `salvage` allows granules that are not whole to be left behind.
    """
    entries, columns = read_footer(path)
    wanted = [entry for entry in entries if keep(entry)]
    kept = list({entry.row_key: entry for entry in wanted}.values())
    if kept and (unknown := set(columns) - set(schema.names)):
        cause = f"a later release gave it the column {min(unknown)}; upgrade aodlake"
        raise UnreadableFile(path, cause)
    short = check(path, schema, entries)[0] if salvage and kept else []
    kept, lost = [e for e in kept if e not in short], [e for e in kept if e in short]
    if not kept:
        return kept, lost
    picker, copied = _Picker(entries, kept), 0
    for group in row_groups(path, schema):
        if not isinstance(group, DamagedFile):
            rows = picker.pick(group)
            copied += rows.num_rows
            write(rows)
        elif not salvage:
            raise group
    if copied != sum(entry.rows for entry in kept) or (picker.has_excess() and not salvage):
        raise DamagedFile(path, _MISMATCH)
    return kept, lost


class _Picker:
    """A filter for the kept entries' rows, over a file's row groups in turn.

    A file that holds a granule twice has the two copies in its manifest's order.
    """

    def __init__(self, entries: list[Entry], kept: list[Entry]) -> None:
        self._column, self._seen, self._listed = row_column(entries), Counter[str](), Counter[str]()
        self._spans: dict[str, range] = {}
        chosen = set(kept)
        for entry in entries:
            start = self._listed[entry.row_key]
            self._listed[entry.row_key] += entry.rows
            if entry in chosen:
                self._spans[entry.row_key] = range(start, start + entry.rows)
        self._doubled = {k: s for k, s in self._spans.items() if len(s) < self._listed[k]}
        self._single = pa.array(list(self._spans.keys() - self._doubled.keys()), pa.string())

    def pick(self, group: pa.Table) -> pa.Table:
        keys = group[self._column]
        is_wanted = pc.is_in(keys, self._single)
        for key, span in self._doubled.items():
            is_own = pc.equal(keys.cast(pa.string()), key)
            position = pc.add(pc.cumulative_sum(is_own.cast(pa.int64())), self._seen[key] - 1)
            is_inside = pc.and_(
                pc.greater_equal(position, span.start), pc.less(position, span.stop)
            )
            is_wanted = pc.or_(is_wanted, pc.and_(is_own, is_inside))
        self._seen += count_by(group, self._column)
        return group.filter(is_wanted)

    def has_excess(self) -> bool:
        """Say whether the file has rows that its manifest does not list."""
        return bool(self._seen - self._listed)


def rewritten(
    warehouse: Warehouse,
    file: str,
    schema: pa.Schema,
    keep: Callable[[Entry], bool],
    salvage: bool = False,
) -> Change:
    """Stage a file of the tree anew, with only the entries to keep and with today's columns."""
    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        staged.entries, lost = carry_over(
            warehouse.root / file, schema, keep, staged.write, salvage
        )
        return staged.change(file, lost)


def rows_by_entry(
    path: Path, schema: pa.Schema, keep: Callable[[Entry], bool], salvage: bool = False
) -> tuple[list[tuple[Entry, pa.Table]], list[Entry]]:
    """Give each entry to keep with its rows, and the entries lost, as `carry_over` finds them.

    A file that is not there has none.
    """
    if not path.exists():
        return [], []
    groups = [pa.Table.from_batches([], schema)]
    kept, lost = carry_over(path, schema, keep, groups.append, salvage)
    if not kept:
        return [], lost
    rows, start, own = pa.concat_tables(groups), 0, {}
    rows = rows.take(pc.sort_indices(rows[row_column(kept)].cast(pa.string())))
    for entry in sorted(kept, key=lambda entry: entry.row_key):
        own[entry.row_key] = rows.slice(start, entry.rows)
        start += entry.rows
    return [(entry, own[entry.row_key]) for entry in kept], lost
