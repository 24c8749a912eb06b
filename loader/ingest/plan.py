"""Deciding which version of each acquisition the warehouse should hold, and in which file."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ..identity import Identity
from ..products import PRODUCTS
from ..report import ALREADY_LOADED, REMOVED, Note
from ..warehouse.index import Held, Index
from ..warehouse.layout import can_hold, new_file_name
from ..warehouse.manifest import Entry
from .batches import Batch
from .candidates import Candidate
from .merge import lacking_partitions
from .planner import Planner
from .settings import Settings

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
        if not force and _was_removed(candidate, index):
            plan.skips.append(Note(candidate.path, REMOVED))
            continue
        if not force and (tombstone := index.tombstone(table, candidate.key)):
            candidate = replace(candidate, cuts=tombstone.cuts)
        if not candidate.identity.is_merged:
            groups[table, candidate.key].append(candidate)
        elif candidate.checksum not in done and (
            force or lacking_partitions(planner, candidate) != set()
        ):
            earlier = [held.entry for held in [index.with_checksum(candidate.checksum)] if held]
            plan.to_merge.append(replace(candidate, mask=masking.mask_for(earlier)))
        elif latest := index.with_checksum(candidate.checksum):
            plan.skips.append(Note(candidate.path, _held_already(candidate, latest.entry)))
        else:  # all its rows have lost to other sources
            plan.skips.append(Note(candidate.path, ALREADY_LOADED))

    winners = []
    for key, group in sorted(groups.items()):
        held = index.with_key(*key)
        best = max(held, key=lambda h: h.entry.identity.precedence, default=None)
        verdicts = _reasons_to_skip(group, best.entry, planner) if best else {}
        plan.skips += [Note(path, reason) for path, reason in verdicts.items()]
        if wanted := [candidate for candidate in group if candidate.path not in verdicts]:
            winner, *others = sorted(wanted, key=_precedence, reverse=True)
            if best and _adds_to(winner, best.entry, settings):
                winner = replace(winner, joins=best.file)
            mask = masking.mask_for([each.entry for each in held])
            winners.append((replace(winner, mask=mask), held))
            plan.waiting += others
    _make_batches(winners, plan, planner.executor.workers)
    plan.to_merge.sort(key=_precedence)
    return plan


def _was_removed(candidate: Candidate, index: Index) -> bool:
    """Say whether the user removed this acquisition, and no restore has brought it back."""
    table = candidate.identity.table
    is_listed = bool(index.removals(table, candidate.identity.acquisition))
    return is_listed and not index.files_with_key(table, candidate.key)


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


def _adds_to(candidate: Candidate, held: Entry, settings: Settings) -> bool:
    """Say whether a candidate is a subset that joins the held subsets of its version.

    Rows that were never told apart may be a subset's.
    """
    ours, theirs = candidate.identity, held.identity
    return (
        ours.is_subset
        and ours.rank == theirs.rank
        and (theirs.is_subset or not held.is_told_apart)
        and held.selection == settings.selection(ours.table)
    )


def _reasons_to_skip(group: list[Candidate], held: Entry, planner: Planner) -> dict[str, str]:
    """Say, by path, why to skip each file of an acquisition that would not improve on the held."""
    done, settings, foremost = planner.done, planner.settings, max(group, key=_precedence)
    is_wanted_again = settings.force or planner.masking.would_widen(held)
    is_settled = held.checksum in done or (
        foremost.checksum == held.checksum and not is_wanted_again
    )
    reasons = {}
    for candidate in group:
        is_held, adds = candidate.checksum in held.checksums, _adds_to(candidate, held, settings)
        if is_held and (
            candidate.checksum in done or (not is_wanted_again and (is_settled or adds))
        ):
            is_subset = candidate.checksum != held.checksum
            reasons[candidate.path] = (
                ALREADY_LOADED if is_subset else _held_already(candidate, held)
            )
        elif not (is_held or adds):
            ours, theirs = candidate.identity.precedence, held.identity.precedence
            if ours < theirs or (ours == theirs and is_settled):
                reasons[candidate.path] = _superseded(candidate.identity, held)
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
    winners: list[tuple[Candidate, list[Held]]], plan: LoadPlan, workers: int
) -> None:
    in_place: dict[str, list[Candidate]] = defaultdict(list)
    swaths: dict[tuple[str, str], list[Candidate]] = defaultdict(list)
    moves = []
    for candidate, held in winners:
        identity, files = candidate.identity, sorted({h.file for h in held})
        if len(files) == 1 and can_hold(files[0], identity):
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
        home = next((file for file in files if can_hold(file, candidate.identity)), None)
        others = tuple(file for file in files if file != home)
        target = home or _new_file(candidate.identity)
        plan.batches.append(Batch(target, (candidate,), home is not None, others))

    # Batches shrink toward the end, so that all workers finish together.
    remaining = sum(map(len, swaths.values()))
    for group in swaths.values():
        # A scan outweighs several swaths.
        fewest = 1 if PRODUCTS[group[0].identity.table].has_grid else 4
        while group:
            size = min(MAX_BATCH, max(fewest, remaining // (2 * workers)))
            part, group = group[:size], group[size:]
            plan.batches.append(Batch(_new_file(part[0].identity), tuple(part)))
            remaining -= len(part)
