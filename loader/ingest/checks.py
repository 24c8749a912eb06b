"""Checks that stand between a recognised file and the planner: options and damage."""

from collections.abc import Mapping
from dataclasses import replace

from ..errors import UsageError, argument
from ..identity import Identity
from ..products import TABLES
from ..report import Note
from ..warehouse import scan, tombstones, tree
from ..warehouse.commit import set_aside, write_tombstones
from ..warehouse.damage import DamagedFile, FileFault
from ..warehouse.index import Index
from ..warehouse.layout import days_of, is_schema_file
from .candidates import Candidate
from .planner import Planner
from .settings import Settings


def screen(planner: Planner, candidates: list[Candidate]) -> list[Candidate]:
    """Fail the candidates that a table's options or damage rule out, and give the rest."""
    index = planner.index
    faults = scan.sync(index, TABLES)
    # A restore has brought these back, or their removal was cut short and never happened.
    write_tombstones(index, [], dropped=index.tombstones.removed_but_held())
    planner.settings = replace(planner.settings, boxes=index.warehouse.boxes())
    for table in TABLES:
        own = [candidate for candidate in candidates if candidate.identity.table == table]
        if not own:
            continue
        try:
            planner.masking(table)
        except UsageError as error:
            planner.fail({candidate.path: str(error) for candidate in own})
            continue
        _settle_the_box(planner, table, own)
        if conflict := _selection_conflict(table, own, index, planner.settings):
            planner.fail({candidate.path: conflict for candidate in own})
            continue
        for file, fault in _of_table(faults, table).items():
            if planner.settings.force and isinstance(fault, DamagedFile) and file.startswith(table):
                set_aside(index, file)
                planner.report.warnings.append(Note(file, "damaged, and moved to quarantine/"))
            elif not tree.is_litter(file):
                planner.fail({c.path: str(fault) for c in _hidden_by(file, own, index)})
    return [candidate for candidate in candidates if candidate.path not in planner.failed]


def _of_table(faults: Mapping[str, FileFault], table: str) -> dict[str, FileFault]:
    folders = (f"{table}/", f"{tombstones.FOLDER}/{table}/")
    return {
        file: fault
        for file, fault in faults.items()
        if file.startswith(folders) and not is_schema_file(file)
    }


def _hidden_by(file: str, candidates: list[Candidate], index: Index) -> list[Candidate]:
    """Give the candidates that cannot be loaded safely while this file is unreadable.

    An unreadable footer hides what its day holds, so adding to that day could double it.
    """
    if file.startswith(tombstones.FOLDER):
        return [c for c in candidates if tombstones.file_for(c.identity) == file]
    days, inside = days_of(file), {entry.key for entry in index.in_file(file)}
    return [
        c for c in candidates if c.identity.is_merged or c.identity.date in days or c.key in inside
    ]


def _settle_the_box(planner: Planner, table: str, candidates: list[Candidate]) -> None:
    """Keep or drop the box that `remove --outside` gave a table.

    The table keeps it until it is all loaded again with --force.
    """
    settings, index = planner.settings, planner.index
    if table not in settings.boxes:
        return
    as_asked = replace(settings, boxes={t: box for t, box in settings.boxes.items() if t != table})
    if as_asked.selection(table).bbox == str(settings.boxes[table]):
        return
    if settings.force and _replaces_everything(table, candidates, index, as_asked):
        index.warehouse.set_box(table, None)
        planner.settings = as_asked
    elif as_asked.selection(table) != settings.selection(table):
        planner.observer.message(
            f"{table} keeps only {settings.boxes[table]}, since the rest was removed with --outside"
        )


def _selection_conflict(
    table: str, candidates: list[Candidate], index: Index, settings: Settings
) -> str | None:
    """Say why these files cannot join the table, if it was loaded with other options.

    Means over a mix of selections would be wrong.
    """
    wanted = settings.selection(table)
    others = [selection for selection in index.holdings.selections(table) if selection != wanted]
    if not others:
        return None
    if settings.force and _replaces_everything(table, candidates, index, settings):
        return None
    return (
        f"the {table} table holds rows loaded with {others[0]}, and this load has {wanted}; "
        f"use the same options or another warehouse, or load all its granules again with {argument('force', True)}"
    )


def _replaces_everything(
    table: str, candidates: list[Candidate], index: Index, settings: Settings
) -> bool:
    checksums = {candidate.checksum for candidate in candidates}
    best = {
        candidate.identity.acquisition: candidate.identity
        for candidate in sorted(candidates, key=lambda c: c.identity.precedence)
        if not candidate.identity.is_merged
    }

    def is_superseded(held: Identity) -> bool:
        rival = best.get(held.acquisition)
        return bool(rival and not rival.is_subset and rival.precedence >= held.precedence)

    return all(
        entry.selection == settings.selection(table)
        or entry.checksums <= checksums
        or (entry.identity.is_merged and not entry.rows)
        or is_superseded(entry.identity)
        for entry in (held.entry for held in index.in_table(table))
    )
