"""Joining a file to what is held of its granule, so that it replaces only what it is known to cover.

Files of one version share a manifest entry, and add up pixel by pixel. Subsets of different versions
keep an entry each, and the later version has whatever lies in its windows.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from ..errors import BadInput
from ..products import PRODUCTS, windows
from ..warehouse.manifest import Entry


class Part(NamedTuple):
    """A manifest entry, with its rows."""

    entry: Entry
    rows: pa.Table


def join(new: Part, held: Sequence[Part], yields: bool) -> list[Part]:
    """Give a granule's parts, the new file's first. If it `yields`, held values of its version stay."""
    identity, own, others = new.entry.identity, None, []
    for part in held:
        if part.entry.identity.is_same_version(identity):
            own = part
        elif part.entry.identity.rank > identity.rank:
            new = _outside(new, part.entry)
            others.append(part)
        else:
            others.append(_outside(part, new.entry))
    if own:
        new = _added_up(own, new, yields)
    return [
        Part(
            replace(e, rows=len(rows), identity=replace(e.identity, extent=identity.extent)),
            rows,
        )
        for e, rows in (new, *others)
    ]


def _outside(earlier: Part, later: Entry) -> Part:
    """Leave out what a later version covers. One pixel never has the arrays of two versions."""
    rows, lacked = earlier.rows, _lacked_by(earlier.entry)
    for window in later.windows:
        is_covered = windows.covers(window, rows)
        if is_covered.any() and (lost := sorted(_lacked_by(later) - lacked)):
            raise BadInput(
                f"{later.identity.granule_id} would replace pixels of {earlier.entry.identity.granule_id}, "
                f"and lacks their {lost[0]}; order both with the same arrays, or load the whole granule"
            )
        rows = rows.filter(~is_covered)
    return earlier._replace(rows=rows)


def _lacked_by(entry: Entry) -> set[str]:
    """Name the columns for which none of an entry's files has an array."""
    lacks = [set(window.lacks) for window in entry.windows]
    return set.intersection(*lacks) if lacks else set()


def _added_up(held: Part, new: Part, yields: bool) -> Part:
    before, added = held.entry, new.entry
    first, second = (held, new) if yields else (new, held)
    rows = PRODUCTS[added.identity.table].reader.join([first.rows, second.rows])
    name = pa.repeat(first.entry.identity.granule_id, len(rows))
    column = rows.schema.field("granule_id")
    rows = rows.set_column(rows.column_names.index(column.name), column, name.cast(column.type))
    others = (before.checksums | added.checksums) - {first.entry.checksum}
    is_known = before.seen is not None and added.seen is not None
    entry = replace(
        first.entry,
        loaded_at=added.loaded_at,
        subsets=tuple(sorted(others)),
        seen=tuple(sorted({*(before.seen or ()), *(added.seen or ())})) if is_known else None,
        # Of the other files, no more is held than before.
        mask=before.mask if others and (yields or added.identity.is_subset) else added.mask,
        lacks=before.lacks if others and (yields or added.identity.is_subset) else added.lacks,
        boxes=added.boxes,
        windows=tuple(dict.fromkeys((*before.windows, *added.windows))),
    )
    return Part(entry, rows)
