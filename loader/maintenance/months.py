"""Merging a month's tiles that were cut to places. The rows are sorted by place, so that one place reads little."""

from collections.abc import Callable, Iterator, Mapping
from hashlib import sha256
from pathlib import PurePosixPath

import pyarrow as pa
import pyarrow.compute as pc

from ..warehouse.index.holdings import FileFacts
from ..warehouse.layout import Warehouse, is_of_a_month, month_file_name
from ..warehouse.parquet import reading
from ..warehouse.parquet.writing import StagedFile
from ..warehouse.swap import Merged

MOST_ROWS = 4_000_000  # they are sorted in memory
_ROW_GROUPS = 32


def _digest(group: Mapping[str, FileFacts]) -> str:
    """It is in a merged file's name. A load that replaces a granule there spoils the order, and changes this."""
    own = group.values()
    facts = (
        min(f.first_key for f in own),
        max(f.last_loaded_at for f in own),
        sum(f.n_granules for f in own),
    )
    return sha256(repr(facts).encode()).hexdigest()[:12]


def groups(
    files: Mapping[str, FileFacts], is_small: Callable[[str | None], bool]
) -> Iterator[dict[str, FileFacts]]:
    """Give the groups of a folder's files that are to become one."""
    found: list[dict[str, FileFacts]] = [{}]
    for file, facts in files.items():
        if all(map(is_small, facts.masks)) and facts.rows <= MOST_ROWS:
            if sum(own.rows for own in found[-1].values()) + facts.rows > MOST_ROWS:
                found.append({})
            found[-1][file] = facts
    for group in filter(None, found):
        [file, *others] = group
        if others or (is_of_a_month(file) and _digest(group) not in file):
            yield group


def merge(warehouse: Warehouse, group: Mapping[str, FileFacts], schema: pa.Schema) -> Merged:
    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        parts = [schema.empty_table()]
        for file in group:
            path = warehouse.root / file
            staged.entries += reading.carry_over(path, schema, lambda _: True, parts.append)[0]
        columns = pa.concat_tables(parts).columns
        parts.clear()
        for n, column in enumerate(columns):  # one at a time, to hold no more than one twice
            columns[n] = column.combine_chunks()
        rows = pa.table(columns, schema=schema)
        order = pc.sort_indices(rows["block"])  # stable, so each block's days stay in turn
        size = len(rows) // _ROW_GROUPS + 1
        for start in range(0, len(rows), size):
            staged.write(rows.take(order[start : start + size]))
        staged.finish()
    names = [PurePosixPath(file).name for file in group]
    name = PurePosixPath(month_file_name(staged.entries[0].identity, _digest(group))).name
    return Merged(staged.path, name, names)
