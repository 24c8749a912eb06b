"""Naming the table of each set of places, so that no two sets ever share one."""

import re
from collections.abc import Iterable, Mapping
from hashlib import sha256

from ..errors import UsageError

_LONGEST = 63  # PostgreSQL cuts a longer name short; those of places are ASCII


def usual_name(places: str) -> str:
    return f"series_{places.replace('-', '_')}"[:_LONGEST]


def places_in_comment(comment: str | None) -> str | None:
    """Read which set a table holds from the end of its comment."""
    found = re.search(r" each of the places ([a-z0-9_-]+)\.", comment or "")
    return found[1] if found else None


def choose(sets: Iterable[str], holders: Mapping[str, str | None]) -> dict[str, str]:
    """Give each set its table, given the set that each existing table holds, where that is known.

    A set keeps the table that it has. If its usual name is another set's, it gets a suffix.
    """
    taken = {table: places for table, places in holders.items() if places}
    chosen = {}
    # A set that is spelt like its table comes first.
    for places in sorted(sets, key=lambda name: (usual_name(name) != f"series_{name}", name)):
        usual, suffix = usual_name(places), f"_{sha256(places.encode()).hexdigest()[:8]}"
        names = (usual, usual[: _LONGEST - len(suffix)] + suffix)
        own = [name for name in names if taken.get(name) == places]
        if not (usable := own or [name for name in names if name not in taken]):
            raise UsageError(f"{places} and {taken[usual]} would have one table; rename one")
        chosen[places] = usable[0]
        taken[usable[0]] = places
    return chosen
