"""Publishing as Delta Lake tables, in a folder or a bucket.

We write the data files, since the package's own writer is several times slower. It finds the credentials, and commits.
"""

import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow.fs import FileSelector, FileType, PyFileSystem

from ..ask.runner import Runner
from ..errors import AodlakeError, needs_extra, one_line
from ..progress import Observer
from ..threads import in_order
from . import delta_files, series_names
from .delta_files import Staged
from .ownership import Publisher
from .place_tables import with_own_names
from .tables import WHOLE, PublishReport, Table

with needs_extra("delta"):
    from deltalake import CommitProperties, DeltaTable, Schema
    from deltalake.exceptions import DeltaError
    from deltalake.fs import DeltaStorageHandler
    from deltalake.transaction import AddAction, RemoveAction, create_table_with_add_actions

# The name in a table's metadata marks it as ours, since a new table may have no property of our own.
_OWN_NAME = re.compile(r"aodlake\.(?P<owner>\w+)\.\w+")
_KEPT_FOR = dict.fromkeys(
    ("delta.deletedFileRetentionDuration", "delta.logRetentionDuration"), "interval 7 days"
)
_ATTEMPTS = 20
# The package would commit on top of another publisher's version, and so double its rows.
_ONLY_ON_WHAT_WAS_READ = CommitProperties(max_commit_retries=0)


class _Overtaken(Exception):
    """Another publisher has committed to a table since we read it."""


def publish(
    target: str,
    publisher: Callable[[], Publisher],
    gather: Callable[[], list[Table]],
    runner: Runner,
    observer: Observer,
) -> PublishReport:
    report = PublishReport(target)
    for _ in range(_ATTEMPTS):
        try:
            with _in_one_line(target), tempfile.TemporaryDirectory() as scratch:
                # Read before the warehouse is, so that older rows never replace newer ones.
                held = _held_in(target)
                _claim(held, publisher(), target)
                _Run(report, held, publisher().id, runner, Path(scratch), observer).send(gather())
            return report
        except _Overtaken:
            observer.message("another publisher was quicker; starting from its tables")
    raise AodlakeError(f"other publishers keep changing {target}; run again when they are done")


@contextmanager
def _in_one_line(target: str) -> Iterator[None]:
    try:
        yield
    except (DeltaError, OSError) as error:
        cause = one_line(" ".join(str(error).split()))[:400]
        raise AodlakeError(
            f"cannot publish to {target}, where each table keeps its last complete version: {cause}"
        ) from None


class _Uploader(DeltaStorageHandler):
    def upload(self, path: Path, name: str) -> None:
        # Through pyarrow's wrapper the package would get a Buffer, and it takes only bytes.
        copy: Any = self._handler.open_output_stream(name)
        with path.open("rb") as file:
            shutil.copyfileobj(file, copy, 2**23)
        copy.close()


class _Folder:
    """What lies under one table's name."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.table = DeltaTable(address) if DeltaTable.is_deltatable(address) else None
        named = _OWN_NAME.fullmatch(self.table.metadata().name or "") if self.table else None
        self.owner = named["owner"] if named else None

    @property
    def store(self) -> PyFileSystem:
        return PyFileSystem(DeltaStorageHandler(self.address))

    def is_anothers(self) -> bool:
        """Say whether it holds anything but our table, or the files of a first publish that was stopped."""
        if self.table:
            return not self.owner
        found = self.store.get_file_info(FileSelector("", allow_not_found=True, recursive=True))
        names = (own.path.partition("#")[0] for own in found if own.type == FileType.File)
        return not all(delta_files.NAME.fullmatch(n) or n.startswith("_delta_log/") for n in names)

    def files(self) -> dict[str, int]:
        """Give each data file of the version that was read, with its number of rows."""
        if not self.table:
            return {}
        actions = pa.table(self.table.get_add_actions(flatten=True))
        counts = actions["num_records"].fill_null(0).to_pylist()
        return dict(zip(actions["path"].to_pylist(), counts, strict=True))

    def keys_in(self, files: list[str], key: list[str]) -> Iterator[pa.Table]:
        store = self.store
        return (pq.ParquetFile(store.open_input_file(name)).read(key) for name in files)

    def clear_old_files(self) -> None:
        """Delete the files that no kept version needs. The package's own vacuum would commit."""
        assert self.table
        store = self.store
        for name in self.table.vacuum(dry_run=True, full=True):
            if delta_files.NAME.fullmatch(name):
                store.delete_file(name)


def _held_in(target: str) -> dict[str, _Folder]:
    found = PyFileSystem(DeltaStorageHandler(target)).get_file_info(FileSelector("", True))
    names = (own.base_name for own in found if own.type == FileType.Directory)
    return {name: _Folder(f"{target}/{name}") for name in names if name.isidentifier()}


def _claim(held: dict[str, _Folder], publisher: Publisher, target: str) -> None:
    """`runs` is sent first, and stands for the target."""
    runs = held.get("runs")
    if runs and runs.owner:
        own = runs.keys_in(list(runs.files()), ["started_at", "run_id"])
        rows = [row for each in own for row in each.to_pylist()]
        last = max(rows, key=lambda row: row["started_at"], default=None)
        newest = last and (last["run_id"], last["started_at"].replace(tzinfo=None))
        publisher.claim(target, runs.owner, newest)
    else:
        for owner in {own.owner for own in held.values() if own.owner}:
            publisher.claim(target, owner, None)


class _Run:
    def __init__(
        self,
        report: PublishReport,
        held: dict[str, _Folder],
        owner: str,
        runner: Runner,
        scratch: Path,
        observer: Observer,
    ) -> None:
        self._report, self._held, self._owner = report, held, owner
        self._runner, self._scratch, self._observer = runner, scratch, observer
        self._months = set[str]()

    def send(self, gathered: list[Table]) -> None:
        report, held = self._report, self._held
        ours = {name: own.table for name, own in held.items() if own.table and own.owner}
        holders = {
            name: series_names.places_in_comment(own.metadata().description)
            for name, own in ours.items()
        }
        report.warnings.clear()
        tables = [
            table
            for table in with_own_names(gathered, holders, report)
            if table.digests or not table.is_by_day or table.name in ours
        ]
        for name in (table.name for table in tables if table.name in held):
            if held[name].is_anothers():
                raise AodlakeError(
                    f"{held[name].address} is not aodlake's, so nothing was published; choose another target"
                )
        for done, table in enumerate(sorted(tables, key=lambda own: own.name != "runs"), start=1):
            self._update(table, held.get(table.name))
            self._observer.progress("publishing", done, len(tables))
        report.months = max(report.months, len(self._months - {WHOLE}))
        report.left = sorted(ours.keys() - {table.name for table in tables})
        for name in ours:
            held[name].clear_old_files()

    def _update(self, table: Table, folder: _Folder | None) -> None:
        address = f"{self._report.target}/{table.name}"
        if "://" not in address:
            Path(address).mkdir(exist_ok=True)
        existing, files = (folder.table, folder.files()) if folder else (None, {})
        kept = delta_files.current(table, files)
        old = sorted(files.keys() - {name for own in kept.values() for name in own})
        parts = sorted(table.digests.keys() - kept.keys())
        if existing and not (old or parts):
            self._describe(table, existing)
            return
        added, staged = self._upload(table, parts, _Uploader(address))
        n_sent = sum(own.n_rows for own in staged)
        if folder and old and table.key:
            n_gone = self._count_gone(table, folder, old, staged)
        else:  # pixels have no key to compare by
            n_gone = max(sum(files[name] for name in old) - n_sent, 0)
        self._commit(table, address, existing, added, old if kept else None)
        self._report.sent[table.name] = n_sent
        if n_gone:
            self._report.deleted[table.name] = n_gone
        self._months |= {name.partition("_")[0][:7] for name in (*parts, *old)}

    def _upload(
        self, table: Table, parts: list[str], store: _Uploader
    ) -> tuple[list[AddAction], list[Staged]]:
        def sent(staged: list[Staged]) -> list[tuple[AddAction, Staged]]:
            actions = []
            for own in staged:
                store.upload(own.path, own.name)
                size = own.path.stat().st_size
                actions.append((AddAction(own.name, size, {}, _now(), True, own.stats), own))
                if table.is_by_day:
                    own.path.unlink()
            return actions

        def of_day(day: str) -> list[tuple[AddAction, Staged]]:
            def stage() -> list[Staged]:
                return delta_files.stage(table, day, table.rows([day]), self._scratch)

            return sent(self._runner.run(stage))

        of_months = (
            sent(delta_files.stage(table, part, rows, self._scratch))
            for part, rows in delta_files.by_part(table, parts)
        )
        done: list[tuple[AddAction, Staged]] = []
        for n, own in enumerate(in_order(of_day, parts) if table.is_by_day else of_months, start=1):
            done += own
            if table.is_by_day:
                self._observer.progress(f"publishing {table.name}", n, len(parts))
        return [action for action, _ in done], [own for _, own in done]

    def _count_gone(self, table: Table, folder: _Folder, old: list[str], new: list[Staged]) -> int:
        def keys(tables: Iterator[pa.Table]) -> set[int]:
            rows = (zip(*own.to_pydict().values(), strict=True) for own in tables)
            return {hash(row) for own in rows for row in own}

        key = list(table.key)
        sent = (pq.ParquetFile(pa.OSFile(str(own.path))).read(key) for own in new)
        return len(keys(folder.keys_in(old, key)) - keys(sent))

    def _commit(
        self,
        table: Table,
        address: str,
        existing: DeltaTable | None,
        added: list[AddAction],
        removed: list[str] | None,
    ) -> None:
        """With `removed` as None, the new files take the place of all, and may have other columns."""
        schema = Schema.from_arrow(delta_files.schema_of(table))
        settings: dict[str, Any] = {"commit_properties": _ONLY_ON_WHAT_WAS_READ}
        version = existing.version() if existing else -1
        try:
            if not existing:
                settings |= {"name": self._name_of(table), "description": table.comment}
                settings["configuration"] = _KEPT_FOR
                create_table_with_add_actions(address, schema, added, **settings)
                return
            gone = [RemoveAction(name, True, _now()) for name in removed or ()]
            mode = "overwrite" if removed is None else "append"
            existing.create_write_transaction([*added, *gone], mode, schema, **settings)
        except (DeltaError, OSError):
            if DeltaTable.is_deltatable(address) and DeltaTable(address).version() > version:
                raise _Overtaken from None
            raise
        existing.update_incremental()
        self._describe(table, existing)

    def _describe(self, table: Table, existing: DeltaTable) -> None:
        about = existing.metadata()
        if about.description != table.comment:
            existing.alter.set_table_description(table.comment)
        if table.name == "runs" and about.name != self._name_of(table):
            existing.alter.set_table_name(self._name_of(table))

    def _name_of(self, table: Table) -> str:
        return f"aodlake.{self._owner}.{table.name}"


def _now() -> int:
    return int(1000 * time.time())
