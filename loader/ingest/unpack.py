"""Unpacking an archive's members into the warehouse's scratch space, where they are read as files."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import BadInput, NothingToLoad, OtherKind
from ..warehouse import fs
from .candidates import Identified
from .discover import MAX_FILE_BYTES, TOO_LARGE, Found, why_ignored
from .planner import Planner
from .workers.tasks import Task

if TYPE_CHECKING:
    from .archives import Member
    from .workers.context import TaskContext


@dataclass
class Unpacked:
    archive: Found
    members: list[Found] = field(default_factory=list)  # failed ones too
    identified: list[Identified] = field(default_factory=list)


@dataclass(frozen=True)
class Unpack(Task[Unpacked | None]):
    """The task that unpacks an archive, identifying each member as it comes.

    Only data is kept. It gives None if the archive fails.
    """

    archive: Found
    only: frozenset[str] | None = None  # the paths of the members wanted

    def run(self, context: "TaskContext") -> Unpacked | None:
        if self.archive.path in context.without:
            return None
        unpacked, is_sound = Unpacked(self.archive), False
        with context.reading(self.archive):
            for found, member in self._members(context):
                unpacked.members.append(found)
                if found.path not in context.without and (
                    self.only is None or found.path in self.only
                ):
                    unpacked.identified += self._take(context, found, member)
            context.check_unchanged(self.archive)
            if self.only is None and not (context.failures or context.without):
                self._insist_on_data(unpacked.identified)
            is_sound = True
        if not is_sound:  # nothing says which members the damage has reached
            for found in unpacked.members:
                context.failures.pop(found.path, None)
        return unpacked if is_sound else None

    def _members(self, context: "TaskContext") -> Iterator[tuple[Found, "Member"]]:
        from .archives import Walk  # noqa: PLC0415  (most loads have no archive)

        archive, seen, announced_at = self.archive, Counter[str](), 0.0

        def on_progress() -> None:
            """Restart the timeout, which is for one file, while an archive may hold thousands."""
            nonlocal announced_at
            if time.monotonic() > announced_at + min(1, context.settings.timeout / 4):
                context.announce(archive.path)
                announced_at = time.monotonic()

        for member in Walk(Path(archive.path), context.warehouse.staging, on_progress):
            seen[member.name] += 1
            again = f"/({seen[member.name]})" if seen[member.name] > 1 else ""
            yield archive.member(f"{archive.path}{again}{member.name}"), member

    def _take(self, context: "TaskContext", found: Found, member: "Member") -> list[Identified]:
        ignored = "a link or a device" if member.stream is None else why_ignored(found.path)
        if ignored:
            return [Identified(found, note=ignored)]
        content, identified = found.content(context.warehouse), []
        is_whole = _copy(member, content)
        with context.reading(found) as source:
            if not is_whole and found.must_load:
                raise BadInput(TOO_LARGE)
            try:
                identified = [
                    context.identify(found, source)
                    if is_whole
                    else Identified(found, note=TOO_LARGE)
                ]
            except (OtherKind, NothingToLoad) as refusal:  # a download has such members too
                identified = [Identified(found, note=str(refusal), refusal=refusal)]
        if not any(each.identity for each in identified):
            content.unlink(missing_ok=True)
        return identified

    def _insist_on_data(self, identified: list[Identified]) -> None:
        if any(each.identity for each in identified):
            return
        if refusal := next(filter(None, (each.refusal for each in identified)), None):
            raise refusal
        if self.archive.must_load:
            raise BadInput("an archive with nothing in it that aodlake reads")


def _copy(member: "Member", target: Path) -> bool:
    """Copy a member to a file. Returns False if it is too large."""
    assert member.stream
    if (member.size or 0) > MAX_FILE_BYTES:
        return False
    with fs.writing(target.parent.parent):
        target.parent.mkdir(exist_ok=True)
        file = target.open("wb", buffering=0)
    with file:
        while file.tell() <= MAX_FILE_BYTES and (block := member.stream.read(2**20)):
            with fs.writing(target.parent.parent):
                while block:
                    block = block[file.write(block) :]
        return file.tell() <= MAX_FILE_BYTES


def unpack(planner: Planner, members: Iterable[Found]) -> Iterator[Unpacked]:
    """Unpack those members, listed by an earlier load, that are not yet in the scratch space."""
    wanted: dict[Found, set[str]] = defaultdict(set)
    for found in members:
        if found.archive and not found.content(planner.settings.warehouse).exists():
            wanted[found.archive].add(found.path)
    tasks = [Unpack(archive, frozenset(paths)) for archive, paths in wanted.items()]
    for result in planner.perform(tasks):
        if result.value:
            del wanted[result.value.archive]
            yield result.value
    for archive, paths in wanted.items():  # what came out of a failed one may be cut short
        for path in paths:
            archive.member(path).content(planner.settings.warehouse).unlink(missing_ok=True)
