"""Making and checking the summaries, with the catalog's own SQL.

A month's summary has rows for each of that month's files, and its footer says which versions of
which files those were. So only what is new is read, and no summary is trusted beyond its footer.
"""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from ..catalog.connection import connect
from ..catalog.interrupts import interruptible
from ..catalog.location import NO_SUMMARY_ROWS
from ..catalog.quoting import list_literal, literal, without_wildcards
from ..catalog.templates import rule_digests
from ..progress import Observer
from ..warehouse import fs, tree
from ..warehouse.index import Index, PartialSummaries, size_in, stored_signature
from ..warehouse.layout import LAST_SUMMARY, NO_MONTH, Warehouse, is_schema_folder, parse_file_name
from ..warehouse.run_log import now
from . import files as summary_files
from .files import summary_of

_BYTES_AT_ONCE = 256 * 2**20  # between two steps of the progress bar
_WORTH_A_WORD = 2**30
_KEYS = "file, product, platform, collection, date, surface, is_best, is_recommended, lat, lon, cell_1deg"


@dataclass
class Summariser:
    """The writer and checker of a warehouse's summaries."""

    warehouse: Warehouse
    connection: duckdb.DuckDBPyConnection

    def _run(self, statements: str) -> list[tuple[object, ...]]:
        return interruptible(
            self.connection, lambda: self.connection.execute(statements).fetchall()
        )

    def _pattern(self, file: str) -> str:
        return without_wildcards((self.warehouse.root / file).as_posix())

    def _stored(self, folder: str) -> str:
        return (
            f"read_parquet({literal(self._pattern(summary_of(folder)))}, hive_partitioning = false)"
        )

    def _computed(self, files: Collection[str]) -> str:
        """Give a query that sums up these files of one month folder."""
        table, year, month, _ = (
            next(iter(files)).replace("year=", "").replace("month=", "").split("/")
        )
        day = literal(f"{year}-{month:0>2}-01")
        names = list_literal(map(_name, files))
        pixels = f"from _{table}_in_aod({day}, {day}) where list_contains({names}, parse_filename(filename))"
        return f"with _pixels as not materialized ({pixels}) from _summarise('_pixels')"

    def _looks(self, files: Collection[str]) -> str:
        return f"from _looks_in({list_literal(map(self._pattern, sorted(files)))})"

    def covered(self, folder: str) -> dict[str, str]:
        """Give the files, with signatures, that a folder's summary sums up by today's rules."""
        footer = f"parquet_kv_metadata({literal(self._pattern(summary_of(folder)))})"
        [(text,)] = self._run(f"select decode(value) from {footer} where key = 'aodlake'::blob")
        fields = json.loads(str(text))
        is_by_todays_rules = fields["rule"] == rule_digests()[folder.split("/")[0]]
        return {f"{folder}/{name}": v for name, v in fields["files"].items() if is_by_todays_rules}

    def _from_partials(self, table: str, paths: Iterable[Path]) -> str:
        patterns = list_literal(without_wildcards(path.as_posix()) for path in paths)
        partials = f"from read_parquet({patterns}, hive_partitioning = false)"
        return f"with _partials as ({partials}) from _{table}_summary_of_partials('_partials')"

    def write(
        self,
        folder: str,
        files: Mapping[str, str],
        kept: Collection[str],
        partials: PartialSummaries,
    ) -> Iterator[int]:
        """Write a folder's summary of these files, yielding how many each step has summed up.

        The rows of the `kept` files are taken from the existing summary.
        """
        as_of, table = now(), folder.split("/")[0]
        self._run(f"create or replace temp table _summary as from {NO_SUMMARY_ROWS}")
        if kept:
            self._run(
                f"insert into _summary by name from {self._stored(folder)} where {_is_among(kept)}"
            )
        new = {(file, files[file]) for file in files.keys() - kept}
        if new:
            self._run(f"insert into _summary by name {self._looks([file for file, _ in new])}")
        if at_hand := [partials[key] for key in sorted(new) if key in partials]:
            self._run(f"insert into _summary by name {self._from_partials(table, at_hand)}")
            yield len(at_hand)
        for chunk in _chunks(dict(key for key in new if key not in partials)):
            self._run(f"insert into _summary by name {self._computed(chunk)}")
            yield len(chunk)
        [(rows,)] = self._run("select coalesce(sum(n), 0)::bigint from _summary")
        day = parse_file_name(min(files))[0]
        footer = {
            **{"table": table, "month": day and f"{day[:8]}01", "as_of": as_of, "rows": rows},
            **{"rule": rule_digests()[table], "files": {_name(f): v for f, v in files.items()}},
        }
        self._save(
            "_summary",
            summary_of(folder),
            f", kv_metadata {{aodlake: {literal(json.dumps(footer))}}}",
        )

    def write_last(self) -> None:
        """Write the summary without rows, which shows that the summaries are complete."""
        self._save(f"(from {NO_SUMMARY_ROWS})", LAST_SUMMARY)

    def _save(self, rows: str, target: str, options: str = "") -> None:
        with self.warehouse.writing(self.warehouse.root / target) as staged:
            self._run(
                f"copy {rows} to {literal(str(staged))} (format parquet, compression zstd{options})"
            )

    def can_read(self, folder: str) -> bool:
        with suppress(duckdb.Error):
            self._run(f"select {_KEYS} from {self._stored(folder)}")
            return True
        return False

    def is_true(self, folder: str, files: Collection[str]) -> bool:
        """Say whether the summary's rows for these files are what their pixels give."""
        [(wrong,)] = self._run(
            f"""
            select count(*) from (
                select 1 from (
                    select *, 1 as side from {self._stored(folder)} where {_is_among(files)}
                    union all by name
                    select *, -1 as side from ({self._computed(files)})
                    union all by name
                    select *, -1 as side from ({self._looks(files)}))
                group by {_KEYS}, local_date, began, tile, viewpoint, mask, boxes, seen
                having sum(side * coalesce(n, 1)) != 0
                    or not abs(sum(side * total)) + abs(sum(side * squares)) <= 1e-9 * sum(n))
            """
        )
        return wrong == 0


def start_empty(warehouse: Warehouse) -> None:
    """Start the summaries of a warehouse without pixels, which takes no catalog."""
    with closing(connect(settings={"threads": "1"})) as connection:
        Summariser(warehouse, connection).write_last()


def _name(file: str) -> str:
    return file.rpartition("/")[2]


def _is_among(files: Collection[str]) -> str:
    return f"file in (select unnest({list_literal(map(_name, files))}))"


def _chunks(files: Mapping[str, str]) -> Iterator[list[str]]:
    chunk, size = [], 0
    for file in sorted(files):
        chunk.append(file)
        size += size_in(files[file])
        if size > _BYTES_AT_ONCE:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def write_stale(
    summariser: Summariser,
    index: Index,
    folders: Collection[str],
    distrusted: Collection[str],
    observer: Observer,
) -> dict[str, str]:
    """Bring these folders' summaries up to date. Returns the folders that failed, and why.

    Hold the write lock, with the index current.
    """
    warehouse, noted, work = index.warehouse, index.summarised(), {}
    for folder in sorted(folders):
        files, covered = {} if is_schema_folder(folder) else index.files(folder), {}
        # One that is stale though none of its files has changed was itself changed.
        if folder not in distrusted and folder not in noted:
            with suppress(duckdb.Error, ValueError, KeyError):
                covered = summariser.covered(folder)
        work[folder] = files, covered
    new = {key for files, covered in work.values() for key in files.items() - covered.items()}
    unread = new - index.partial_summaries.keys()
    if (size := sum(size_in(signature) for _, signature in unread)) > _WORTH_A_WORD:
        observer.message(
            f"summarising {size / 1e9:,.1f} GB of pixels; Ctrl-C keeps the months that are done"
        )
    done, failed = 0, {}
    for folder, (files, covered) in work.items():
        path = warehouse.root / summary_of(folder)
        if not files:
            fs.remove(path)
            continue
        kept = {file for file, _ in files.items() & covered.items()}
        try:
            steps = (
                summariser.write(folder, files, kept, index.partial_summaries)
                if files != covered
                else ()
            )
            for count in steps:
                done += count
                observer.progress("summarising", done, len(new))
        except duckdb.Error as error:
            failed[folder] = str(error).splitlines()[0]
        else:
            index.note_summary(
                folder, summary_files.state(rule_digests()[folder.split("/")[0]], path.stat())
            )
            index.save()
    if not summary_files.are_complete(warehouse):
        summariser.write_last()
    return failed


def untrue(summariser: Summariser) -> list[str]:
    """List the month folders whose summary is unreadable, or disagrees with its files."""
    warehouse, wrong = summariser.warehouse, []
    for folder in summary_files.present(warehouse, rule_digests()):
        # Twice, since a load may replace a file between the listing and the reading.
        if not any(_seems_true(summariser, folder) for _ in range(2)):
            wrong.append(folder)
    if (warehouse.root / LAST_SUMMARY).exists() and not summariser.can_read(NO_MONTH):
        wrong.append(NO_MONTH)
    return wrong


def _seems_true(summariser: Summariser, folder: str) -> bool:
    listing = tree.listing(summariser.warehouse, folder).files
    try:
        covered = summariser.covered(folder)
        same = [
            file
            for file, status in listing.items()
            if covered.get(file) == stored_signature(status)
        ]
        return not same or summariser.is_true(folder, same)
    except (duckdb.Error, ValueError, KeyError):
        return False
