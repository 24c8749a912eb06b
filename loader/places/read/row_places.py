"""The place of each row of a file of measurements: by its position, or by its ID in a set of places."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import BadInput, argument, count_of, in_words
from ..model import Hints, Places, named, some_of
from .measurements import Measurements
from .positions import position_headings, read_positions, taken_as_position

NOWHERE = -1


class RowPlaces(NamedTuple):
    of_row: NDArray[np.integer]  # the number of each row's place, or NOWHERE
    taken: list[str]  # which columns, in words


def by_position(rows: Measurements, hints: Hints) -> tuple[Places, RowPlaces]:
    """Make a place of each different position."""
    headings = position_headings(rows.header, hints)
    distinct = rows.distinct(headings)
    positions = read_positions(headings, distinct.rows(), rows.warnings)
    numbers = {p: n for n, p in enumerate(dict.fromkeys(filter(None, positions)))}
    if not numbers:
        raise BadInput("no row has a position")
    of_row = np.array([numbers[p] if p else NOWHERE for p in positions])[distinct.of_row]
    lats, lons = map(list, zip(*numbers, strict=True))
    places, firsts = np.unique(of_row, return_index=True)
    firsts = firsts[places != NOWHERE]
    names = [f"line {line}" for line in rows.lines[firsts]]  # a position may be someone's home
    if hints.id_headings:
        ids, id_of_row = _ids(rows, [named(rows.header, each) for each in hints.id_headings])
        names = [ids[n] or name for n, name in zip(id_of_row[firsts], names, strict=True)]
    return Places(names, lats, lons, {}), RowPlaces(of_row, taken_as_position(headings))


def by_id(rows: Measurements, names: Sequence[str], hints: Hints) -> RowPlaces:
    """Find each row's ID among the names of a set of places."""
    headings = [named(rows.header, each) for each in hints.id_headings]
    if not (headings := headings or _likeliest(rows, set(names))):
        if len(names) > 1:
            raise BadInput(
                f"no column has IDs such as {some_of(names)}; name it with {argument('id')}"
            )
        return RowPlaces(np.zeros(len(rows.lines), int), [f"every row to be at {names[0]}"])
    ids, id_of_row = _ids(rows, headings)
    counts = Counter(names)
    if shared := [each for each in ids if each and counts[each] > 1]:
        raise BadInput(f"several of the places have the same ID: {some_of(shared)}")
    numbers = {name: n for n, name in enumerate(names) if name}
    if unknown := [each for each in ids if each and each not in numbers]:
        rows.warnings.append(f"the places lack {count_of(len(unknown), 'ID')}: {some_of(unknown)}")
    of_row = np.array([numbers.get(each, NOWHERE) for each in ids])[id_of_row]
    return RowPlaces(of_row, [f"{' + '.join(map(repr, headings))} as ID"])


def _ids(rows: Measurements, headings: Sequence[str]) -> tuple[list[str], NDArray[np.integer]]:
    distinct = rows.distinct(headings)
    parts = (cells for _, cells in distinct.rows())
    if rows.frame is not None:  # pandas makes whole numbers with gaps floats
        parts = ([cell.removesuffix(".0") for cell in cells] for cells in parts)
    return ["-".join(own) if any(own) else "" for own in parts], distinct.of_row


def _likeliest(rows: Measurements, names: set[str]) -> list[str]:
    """Choose the column whose values are most often names of the places."""
    shares = {
        heading: sum(value in names for value in values) / len(values)
        for heading, values in rows.samples.items()
        if values
    }
    best = [h for h, share in shares.items() if share == max(shares.values()) > 0]
    # Places that are numbered from 1 share their names with any count.
    if len(best) > 1:
        raise BadInput(f"{in_words(best)} could be the ID; choose with {argument('id')}")
    return best
