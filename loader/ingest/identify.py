"""Finding out what each input file is, without opening those that an earlier load has seen."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..report import Note
from ..version import __version__
from .candidates import ARCHIVE, Candidate, Identified
from .discover import Found
from .planner import Planner
from .unpack import Unpack, unpack
from .workers.tasks import Task

if TYPE_CHECKING:
    from .workers.context import TaskContext

_WHAT_IS_RECOGNISED = 3  # raise it when files that were passed over or refused become readable


@dataclass(frozen=True)
class Identify(Task[list[Identified]]):
    files: list[Found]

    def run(self, context: "TaskContext") -> list[Identified]:
        identified = []
        for found in self.files:
            if found.path not in context.without:
                with context.reading(found) as source:
                    identified.append(context.identify(found, source))
        return identified


class _Memory:
    """What earlier loads found each input file to be.

    That depends on the release and the column maps, besides the bytes.
    """

    def __init__(self, planner: Planner) -> None:
        self._inputs, self._force = planner.index.inputs, planner.settings.force
        maps = planner.settings.options.column_maps
        self._context = f":{__version__}:{_WHAT_IS_RECOGNISED}:{maps}"

    def sort(self, files: list[Found]) -> tuple[list[Identified], list[Found]]:
        """Split files into those that it knows and the rest."""
        known, unknown = [], []
        for found in files:
            row = self._inputs.recall_source(found.path, found.signature + self._context)
            if row is None or self._force:
                unknown.append(found)
            elif row[1]:
                known.append(Identified(found, *row))
            elif found.must_load and not found.archive and row[0] != ARCHIVE:
                unknown.append(found)
            else:
                known.append(Identified(found, note=row[0]))
        return known, unknown

    def keep(self, identified: list[Identified]) -> list[Identified]:
        for each in identified:
            signature = each.found.signature + self._context
            self._inputs.remember_source(
                each.found.path, signature, each.checksum or each.note, each.identity
            )
        return identified

    def members(self, archive: Found) -> list[Found] | None:
        listed = self._inputs.recall_members(archive.path, archive.signature + self._context)
        if listed is None or self._force:
            return None
        members = [archive.member(path) for path in listed]
        known, unknown = self.sort(members)
        is_barren = not unknown and not any(each.identity for each in known)
        return None if is_barren and archive.must_load else members  # named, it must now fail

    def keep_members(self, archive: Found, members: list[Found]) -> None:
        paths = [member.path for member in members]
        self._inputs.remember_members(archive.path, archive.signature + self._context, paths)


def identify_files(planner: Planner, files: list[Found]) -> list[Candidate]:
    memory, done = _Memory(planner), 0
    identified, unknown = memory.sort(files)
    for result in planner.perform(map(Identify, planner.chunks(unknown, 16))):
        identified += memory.keep(result.value)
        done += len(result.value) + len(result.failures) + len(result.empty)
        planner.observer.progress("identifying", done, len(unknown))
    archives = [each.found for each in identified if each.note == ARCHIVE]
    identified = [each for each in identified if each.note != ARCHIVE]
    identified += _identify_members(planner, memory, archives)
    planner.report.passed_over += [Note(e.found.path, e.note) for e in identified if not e.identity]
    return [Candidate(e.found, e.checksum, e.identity) for e in identified if e.identity]


def _identify_members(planner: Planner, memory: _Memory, archives: list[Found]) -> list[Identified]:
    listed = {archive: memory.members(archive) for archive in archives}
    identified, unknown = memory.sort(
        [found for members in listed.values() for found in members or ()]
    )
    for again in unpack(planner, unknown):
        identified += memory.keep(again.identified)
    new = [Unpack(archive) for archive, members in listed.items() if members is None]
    for done, result in enumerate(planner.perform(new), start=1):
        if unpacked := result.value:
            identified += memory.keep(unpacked.identified)
            memory.keep_members(unpacked.archive, unpacked.members)
        planner.observer.progress("unpacking", done, len(new))
    return identified
