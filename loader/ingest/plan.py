"""Deciding which version of each acquisition the warehouse should hold, and in which file."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial

from ..identity import Identity
from ..masks import files as masks
from ..options import day_of
from ..products import PRODUCTS
from ..report import ALREADY_LOADED, REMOVED, Note
from ..warehouse.index import Held, Index
from ..warehouse.layout import can_hold, is_of_a_month, new_file_name
from ..warehouse.manifest import Entry
from .batches import Batch
from .candidates import Candidate
from .merge import lacking_partitions
from .planner import Planner

MAX_BATCH = 48  # granules: bounds what a supersession rewrites and what a kill throws away


@dataclass
class LoadPlan:
    batches: list[Batch] = field(default_factory=list)
    to_merge: list[Candidate] = field(default_factory=list)
    skips: list[Note] = field(default_factory=list)
    # Decided in a later round: understudies of a file that may yet fail, and granules whose
    # Parquet file another batch is rewriting.
    waiting: list[Candidate] = field(default_factory=list)


def plan_round(candidates: Iterable[Candidate], planner: Planner) -> LoadPlan:
    """Decide which candidates to load now, which to skip, and which wait for a later round.

    Nothing left over may replace what this run has loaded.
    """
    index, done, settings, masking = planner.index, planner.done, planner.settings, planner.masking
    plan, force = LoadPlan(), settings.force
    groups: dict[tuple[str, str], list[Candidate]] = defaultdict(list)
    for candidate in _without_twins(candidates, index, plan):
        table = candidate.identity.table
        if not force and _was_removed(candidate, planner):
            plan.skips.append(Note(candidate.path, REMOVED))
            continue
        if not force and (tombstone := index.tombstones.of(table, candidate.key)):
            candidate = replace(candidate, cuts=tombstone.cuts)
        if not candidate.identity.is_merged:
            groups[table, candidate.key].append(candidate)
        elif candidate.checksum not in done and (
            force or lacking_partitions(planner, candidate) != set()
        ):
            earlier = [held.entry for held in [index.with_checksum(candidate.checksum)] if held]
            cuts = () if force else (*candidate.cuts, *planner.row_removals(table).cuts)
            plan.to_merge.append(
                replace(candidate, cuts=cuts, mask=masking(table).mask_for(earlier))
            )
        elif latest := index.with_checksum(candidate.checksum):
            plan.skips.append(Note(candidate.path, _held_already(candidate, latest.entry)))
        else:  # all its rows have lost to other sources
            plan.skips.append(Note(candidate.path, ALREADY_LOADED))

    winners = []
    for key, group in sorted(groups.items()):
        held = index.with_key(*key)
        rivalry = _Rivalry(group, held, planner) if held else None
        verdicts = rivalry.reasons_to_skip() if rivalry else {}
        plan.skips += [Note(path, reason) for path, reason in verdicts.items()]
        if wanted := [candidate for candidate in group if candidate.path not in verdicts]:
            winner, *others = sorted(wanted, key=_precedence, reverse=True)
            winner = rivalry.placed(winner) if rivalry else winner
            own, entries = masking(key[0]), [each.entry for each in held]
            winner = replace(winner, mask=own.mask_for(entries), lacks=own.lacks_for(entries))
            winners.append((winner, held))
            plan.waiting += others
    _make_batches(winners, plan, planner)
    plan.to_merge.sort(key=_precedence)
    return plan


def _was_removed(candidate: Candidate, planner: Planner) -> bool:
    """Say whether the user removed this acquisition, and no restore has brought it back."""
    index, table = planner.index, candidate.identity.table
    removals = index.tombstones.removals(table, candidate.identity.acquisition)
    if not removals or index.files_with_key(table, candidate.key):
        return False
    # Its last rows went with some sites' days. It may have others that had lost to another source.
    is_by_days = not removals[0].vacancy and any(cut.site for cut in removals[0].cuts)
    return not (is_by_days and lacking_partitions(planner, candidate) is None)


def _precedence(candidate: Candidate) -> tuple[object, ...]:
    return candidate.identity.precedence, candidate.found.modified_ns, candidate.path


def _without_twins(
    candidates: Iterable[Candidate], index: Index, plan: LoadPlan
) -> Iterator[Candidate]:
    """Yield one file for each content, and put its twins in the plan as skipped or waiting.

    A twin's identity can differ where it rests on the name.
    """
    twins: dict[str, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        twins[candidate.checksum].append(candidate)
    for checksum, group in twins.items():
        held = index.with_checksum(checksum)
        source = held.entry.source_name if held else None
        first, *copies = sorted(
            group, key=lambda c: (c.name != source, c.identity.granule_id not in c.path, c.path)
        )
        if held and held.entry.identity.acquisition != first.identity.acquisition:
            first = Candidate(first.found, checksum, held.entry.identity)
        yield first
        if held:
            plan.skips += [Note(copy.path, _held_already(copy, held.entry)) for copy in copies]
        else:
            plan.waiting += copies


def _held_already(candidate: Candidate, held: Entry) -> str:
    is_same_name = candidate.name == held.source_name
    return ALREADY_LOADED if is_same_name else f"same content as {held.source_name}"


class _Rivalry:
    """The files of one acquisition, against what is held of it. A file replaces only what it is known to cover."""

    def __init__(self, group: list[Candidate], held: list[Held], planner: Planner) -> None:
        best = max(held, key=lambda each: each.entry.identity.precedence)
        self._group, self._file, self._best = group, best.file, best.entry
        self._checksums = set[str]().union(*(each.entry.checksums for each in held))
        self._settings, self._done = planner.settings, planner.done
        self._is_fresh = self._best.checksum in self._done
        # If one copy has just been cut to a wider mask, the others may have more there.
        is_recut = self._is_fresh and bool(self._best.mask) and not self._best.identity.is_subset
        self._is_wanted_again = (
            is_recut
            or self._settings.force
            or any(
                planner.masking(best.entry.identity.table).would_widen(each.entry) for each in held
            )
        )
        is_foremost = max(group, key=_precedence).checksum == self._best.checksum
        self._is_settled = self._is_fresh or (is_foremost and not self._is_wanted_again)

    def _is_other_copy(self, candidate: Candidate) -> bool:
        """Say whether it is the held version with other content.

        A producer makes no such thing, so one of the two may have been cut down in a way that does not show.
        """
        return (
            candidate.identity.precedence == self._best.identity.precedence
            and self._best.checksums != {candidate.checksum}
            and (self._is_fresh or not self._settings.force)
            # Downloads of different arrays differ, though the archive's file is the same.
            and not (self._best.lacks and self._settings.is_from_archive)
        )

    def _joins(self, candidate: Candidate) -> bool:
        ours, best = candidate.identity, self._best
        theirs, is_alike = best.identity, best.selection == self._settings.selection(ours.table)
        if not (is_alike and PRODUCTS[ours.table].has_subsets):
            return False
        if not ours.is_subset:
            return self._is_other_copy(candidate)
        if not theirs.is_subset:  # unless it only passed for the whole
            return not best.is_told_apart and ours.rank == theirs.rank
        return ours.rank >= theirs.rank or bool(best.windows)

    def placed(self, candidate: Candidate) -> Candidate:
        """Say how a candidate is to meet what is held."""
        if not self._joins(candidate):
            apart = day_of(candidate.identity.date) - day_of(self._best.identity.date)
            is_doubtful = self._is_other_copy(candidate) and abs(apart.days) <= 1
            return replace(candidate, least_rows=self._best.rows if is_doubtful else 0)
        is_lesser = candidate.identity.is_subset or self._is_settled
        return replace(
            candidate, joins=self._file, yields=is_lesser and not self._best.identity.is_subset
        )

    def reasons_to_skip(self) -> dict[str, str]:
        """Say, by path, why to skip each file that would not improve on what is held."""
        reasons, best = {}, self._best
        for candidate in self._group:
            is_held, joins = candidate.checksum in self._checksums, self._joins(candidate)
            is_in_place = self._is_settled or (joins and candidate.identity.is_subset)
            if is_held and (
                candidate.checksum in self._done or (is_in_place and not self._is_wanted_again)
            ):
                is_own = candidate.checksum == best.checksum
                reasons[candidate.path] = (
                    _held_already(candidate, best) if is_own else ALREADY_LOADED
                )
            elif not (is_held or joins):
                ours, theirs = candidate.identity.precedence, best.identity.precedence
                if ours < theirs or (ours == theirs and self._is_settled):
                    reasons[candidate.path] = _superseded(candidate.identity, best)
        return reasons


def _superseded(identity: Identity, held: Entry) -> str:
    if identity.is_subset and not held.identity.is_subset:
        return f"a subset of {held.identity.granule_id}, which is held whole"
    causes = ("a higher collection", "standard processing, not NRT", "a later production")
    for cause, mine, other in zip(causes, identity.rank, held.identity.rank, strict=True):
        if mine != other:
            return f"superseded by {held.identity.granule_id} ({cause})"
    return f"superseded by a newer file, {held.source_name}"


def _new_file(identity: Identity) -> str:
    return new_file_name(identity.table, identity.product, identity.date, identity.extent)


def _make_batches(
    winners: list[tuple[Candidate, list[Held]]], plan: LoadPlan, planner: Planner
) -> None:
    is_small = cache(partial(masks.is_small, planner.settings.warehouse))

    def fits(file: str, candidate: Candidate) -> bool:
        """A month of whole tiles would be gigabytes."""
        has_room = not is_of_a_month(file) or is_small(candidate.mask)
        return has_room and can_hold(file, candidate.identity)

    in_place: dict[str, list[Candidate]] = defaultdict(list)
    swaths: dict[tuple[str, str], list[Candidate]] = defaultdict(list)
    moves = []
    for candidate, held in winners:
        identity, files = candidate.identity, sorted({h.file for h in held})
        if len(files) == 1 and fits(files[0], candidate):
            in_place[files[0]].append(candidate)
        elif files:
            moves.append((candidate, files))
        elif identity.extent:
            plan.batches.append(Batch(_new_file(identity), (candidate,)))
        else:
            swaths[identity.product, identity.date].append(candidate)

    plan.batches += [Batch(file, tuple(group), replaces=True) for file, group in in_place.items()]
    claimed = set(in_place)
    for candidate, files in moves:
        if claimed.intersection(files):
            plan.waiting.append(candidate)
            continue
        claimed.update(files)
        home = next((file for file in files if fits(file, candidate)), None)
        others = tuple(file for file in files if file != home)
        target = home or _new_file(candidate.identity)
        plan.batches.append(Batch(target, (candidate,), home is not None, others))

    # Batches shrink toward the end, so that all workers finish together.
    remaining = sum(map(len, swaths.values()))
    for group in swaths.values():
        # A scan outweighs several swaths.
        fewest = 1 if PRODUCTS[group[0].identity.table].has_grid else 4
        while group:
            size = min(MAX_BATCH, max(fewest, remaining // (2 * planner.executor.workers)))
            part, group = group[:size], group[size:]
            plan.batches.append(Batch(_new_file(part[0].identity), tuple(part)))
            remaining -= len(part)
