"""What a task works with, inside a worker process. Input files are opened here and nowhere else.

It imports numpy and pyarrow, so that the tasks, which the planner imports too, need not.
"""

import errno
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pyarrow as pa

from ...errors import BadInput, DamagedInput, NothingToLoad, WarehouseError, one_line
from ...masks import files as masks
from ...products import PRODUCTS, recognise
from ...products.source import Source
from ...summaries.partial import partial_summary_by
from ...warehouse.commit import Change
from ...warehouse.damage import FileFault
from ...warehouse.index import signature
from ...warehouse.manifest import Entry
from ...warehouse.parquet import cutting, writing
from ...warehouse.run_log import now
from ...warehouse.tombstones import Cut, boxes_of
from ..candidates import ARCHIVE, Candidate, Failure, Identified
from ..discover import MAX_FILE_BYTES, TOO_LARGE, Found, unreadable
from ..joining import Part, join
from ..settings import Settings


class TaskContext:
    """A task's access to inputs and staged files, and the record of its changes and failures.

    `without` has the inputs that killed an earlier attempt. `announce` is told the input in hand,
    so that a crash or a hang is blamed on it.
    """

    def __init__(
        self, settings: Settings, without: frozenset[str], announce: Callable[[str | None], None]
    ) -> None:
        self.settings, self.without, self.announce = settings, without, announce
        self.warehouse = settings.warehouse
        self.changes: list[Change] = []
        self.failures: dict[str, Failure] = {}
        self.empty: dict[str, str] = {}

    @contextmanager
    def reading(self, found: Found, table: str | None = None) -> Iterator[Source]:
        """Open an input file for the block.

        Whatever goes wrong inside fails this file alone, unless the warehouse is at fault.
        """
        self.announce(found.path)
        options = self.settings.options_for(table) if table else self.settings.options
        try:
            with Source(found.content(self.warehouse), options) as source:
                yield source
        except NothingToLoad as error:
            self.empty[found.path] = str(error)
        except BadInput as error:
            self.failures[found.path] = Failure(str(error), isinstance(error, DamagedInput))
        except (WarehouseError, MemoryError):
            raise
        except OSError as error:
            if error.errno == errno.ENOMEM:
                raise MemoryError from error
            self.failures[found.path] = Failure(unreadable(error))
        except Exception as error:
            self.failures[found.path] = Failure(_our_own_fault(error))
        self.announce(None)

    def identify(self, found: Found, source: Source) -> Identified:
        if not (source.is_hdf4 or source.is_netcdf or found.archive):
            from ..archives import is_archive  # noqa: PLC0415  (slow, and granules never need it)

            if is_archive(source.path, source.head):
                return Identified(found, note=ARCHIVE)
        if (found.must_load or source.is_hdf4) and source.path.stat().st_size > MAX_FILE_BYTES:
            raise BadInput(TOO_LARGE)
        identity = recognise.identify(source)
        if identity is None and found.must_load:
            raise recognise.refusal_of(source)
        checksum = source.checksum if identity else ""
        self.check_unchanged(found)
        return Identified(
            found, checksum, identity, "" if identity else "not a file that aodlake reads"
        )

    def check_unchanged(self, found: Found) -> None:
        """Raise BadInput if an input file has changed since it was found.

        A member needs no check: it is our own copy, made while its archive was unchanged.
        """
        if not found.archive and signature(Path(found.path).stat()) != found.signature:
            raise BadInput(
                "it changed while it was being loaded; load it again when it is complete"
            )

    def flatten(self, candidate: Candidate, source: Source) -> Iterator[pa.Table]:
        """Yield a file's rows, less those outside its box or mask and those that were removed."""
        box = source.options.bbox
        outside = [Cut(outside=box)] if box else []
        source.lacks = candidate.lacks
        if candidate.mask:
            source.mask = masks.read(self.warehouse, candidate.mask)
            assert source.mask is not None  # the planner has just written it
        for rows in PRODUCTS[candidate.identity.table].reader.flatten(source, candidate.identity):
            kept = cutting.without(rows, candidate.cuts)
            if len(kept) < len(rows) and any(cut.site for cut in candidate.cuts):
                source.warn("it has days that you removed, which stay out unless you use --force")
            yield cutting.within(cutting.without(kept, outside), source.mask)
        self.check_unchanged(candidate.found)

    def entry(self, candidate: Candidate, source: Source, rows: int) -> Entry:
        selection = self.settings.selection(candidate.identity.table)
        name, warnings = candidate.name, tuple(map(one_line, source.warnings))
        return Entry(
            candidate.identity,
            candidate.checksum,
            rows,
            name,
            now(),
            selection,
            warnings,
            seen=source.seen,
            began=PRODUCTS[candidate.identity.table].start_of(candidate.identity.granule_id),
            mask=candidate.mask,
            viewpoint=source.viewpoint,
            windows=(source.window,) if source.window else (),
            boxes=boxes_of(candidate.cuts),
            lacks=candidate.lacks,
        )

    def join(self, candidate: Candidate, source: Source, tables: Iterable[pa.Table]) -> list[Part]:
        """Join a file's rows to those that are held of its granule."""
        from ...warehouse.parquet import reading  # noqa: PLC0415  (slow, and appending never needs it)

        assert candidate.joins
        schema = PRODUCTS[candidate.identity.table].reader.SCHEMA
        try:
            held, _ = reading.rows_by_entry(
                self.warehouse.root / candidate.joins, schema, lambda e: e.key == candidate.key
            )
        except FileFault as fault:
            raise BadInput(str(fault)) from None
        rows = pa.concat_tables([schema.empty_table(), *tables])
        new = Part(self.entry(candidate, source, len(rows)), rows)
        return join(new, [Part(*each) for each in held], candidate.yields)

    def stage(self, table: str) -> writing.StagedFile:
        product, path = PRODUCTS[table], self.warehouse.new_staged_file()
        totals = partial(partial_summary_by, product.quality_word) if product.quality_word else None
        return writing.StagedFile(path, product.reader.SCHEMA, totals)


def _our_own_fault(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    package = str(Path(__file__).parents[2])
    ours = [frame for frame in frames if frame.filename.startswith(package)][-1]
    return (
        f"aodlake itself failed on it ({type(error).__name__}: {error}, at "
        f"{Path(ours.filename).relative_to(package)}:{ours.lineno}); "
        "the file may well be sound, so please report this"
    )
