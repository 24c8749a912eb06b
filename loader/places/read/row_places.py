"""The place of each row of a file of measurements: by its position, or by its ID in a set of places."""

import shlex
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...catalog.quoting import literal, quoted_name
from ...errors import BadInput, argument, count_of, in_words
from ...formats.arrays import Array
from ...formats.text.table import headings_again
from ..model import Hints, Places, named, some_of
from .measurements import Measurements
from .positions import position_headings, read_positions, taken_as_position

NOWHERE = -1


class RowPlaces(NamedTuple):
    of_row: NDArray[np.integer]  # the number of each row's place, or NOWHERE
    taken: list[str]  # which columns, in words
    is_assumed: bool = False  # the rows name no place, and there is only one


def by_position(rows: Measurements, hints: Hints) -> tuple[Places, RowPlaces]:
    """Make a place of each different position."""
    headings = position_headings(rows.header, hints)
    distinct = rows.distinct(headings)
    lats, lons = read_positions(headings, distinct.columns, distinct.lines, rows.warnings)
    numbers, positions = pd.factorize(lats + 1j * lons)  # which numbers NaN as NOWHERE
    if not len(positions):
        raise BadInput("no row has a position")
    names = list(map(str, range(len(positions))))
    places = Places(names, positions.real.tolist(), positions.imag.tolist(), {})
    return places, RowPlaces(numbers[distinct.of_row], taken_as_position(headings))


def by_id(rows: Measurements, names: Sequence[str], hints: Hints) -> RowPlaces:
    """Find each row's ID among the names of a set of places."""
    headings = [named(rows.header, each) for each in hints.id_headings]
    if not (headings := headings or _likeliest(rows, set(names))):
        if len(names) > 1:
            _check_ids_are_not_headings(rows, set(names))
            raise BadInput(
                f"no column has IDs such as {some_of(names)}; name it with {argument('id')}"
            )
        return RowPlaces(np.zeros(len(rows.lines), int), [f"every row to be at {names[0]}"], True)
    ids, id_of_row = _ids(rows, headings)
    counts = Counter(names)
    if shared := [each for each in ids if each and counts[each] > 1]:
        raise BadInput(f"several of the places have the same ID: {some_of(shared)}")
    numbers = {name: n for n, name in enumerate(names) if name}
    padded = _by_digits(names)
    lost = {each: padded.get(_digits(each)) for each in ids if each not in numbers}
    numbers |= {each: numbers[name] for each, name in lost.items() if name}
    if unknown := [each for each in ids if each and each not in numbers]:
        rows.warnings.append(f"the places lack {count_of(len(unknown), 'ID')}: {some_of(unknown)}")
    of_row = np.array([numbers.get(each, NOWHERE) for each in ids])[id_of_row]
    return RowPlaces(of_row, [f"{' + '.join(map(repr, headings))} as ID"])


def _digits(name: str) -> str:
    """Give a numeric ID as a spreadsheet leaves it, without its leading zeros."""
    return name.lstrip("0") if name.isdigit() else ""


def _by_digits(names: Collection[str]) -> dict[str, str]:
    """Give the names that can be told without their leading zeros."""
    counts = Counter(map(_digits, names))
    return {digits: name for name in names if (digits := _digits(name)) and counts[digits] == 1}


def _check_ids_are_not_headings(rows: Measurements, names: set[str]) -> None:
    if ids := [heading for heading in rows.header if heading in names]:
        others = rows.header[: rows.header.index(ids[0])]
        cure = f"in pandas, .melt({others!r}, var_name='station')"
        if rows.path:
            listed = ", ".join(map(quoted_name, others))
            query = (
                f"unpivot (from read_csv({literal(rows.path)}, all_varchar = true, header = true))"
                f" on columns(* exclude ({listed})) into name station value value"
            )
            cure = f"aodlake sql {shlex.quote(query)} -o long.csv"
        raise BadInput(
            f"IDs such as {some_of(ids)} are its headings; unpivot it to a row for each place and time: {cure}"
        )


def _ids(rows: Measurements, headings: Sequence[str]) -> tuple[list[str], NDArray[np.integer]]:
    distinct = rows.distinct(headings)
    parts = (cells for _, cells in distinct.rows())
    if rows.frame is not None:  # pandas makes whole numbers with gaps floats
        parts = ([cell.removesuffix(".0") for cell in cells] for cells in parts)
    return ["-".join(own) if any(own) else "" for own in parts], distinct.of_row


def _likeliest(rows: Measurements, names: set[str]) -> list[str]:
    """Choose the column whose values are most often names of the places."""
    padded = _by_digits(names)

    def shares_of(is_a_name: Callable[[str], bool]) -> dict[str, float]:
        own = {
            h: sum(map(is_a_name, values)) / len(values)
            for h, values in rows.samples.items()
            if values
        }
        return {heading: share for heading, share in own.items() if share}

    shares = shares_of(names.__contains__) or shares_of(lambda value: _digits(value) in padded)
    best = [h for h, share in shares.items() if share == max(shares.values())]
    # Places that are numbered from 1 share their names with any count.
    if len(best) > 1:
        raise BadInput(f"{in_words(best)} could be the ID; choose with {argument('id')}")
    return best


def check_one_table(rows: Measurements, placed: RowPlaces, moments: Array) -> None:
    """Refuse lists that were joined if they have titles of their own, or if only their order tells their places."""
    for line in rows.joints:
        before = int(np.searchsorted(rows.lines, line))
        has_a_title = before and np.isnat(moments[before - 1])
        if has_a_title or (placed.is_assumed and np.isin(moments[before:], moments[:before]).any()):
            raise headings_again(line)
