"""Choosing the column that identifies the places, from its heading and its values."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from ...errors import BadInput, argument, in_words
from ..model import Columns, Hints, named, words

_PLACE_IDS = {"siteid", "stationid", "monitorid", "geoid", "sitecode", "stationcode"}
_ID_WORDS = {"id", "code", "geoid", "gid", "fips", "aqsid", "number", "num", "no"}
_ID_WORDS |= {"codigo", "código", "codice"}
_STATION_WORDS = {"site", "station", "monitor", "estacion", "estación", "estação", "stazione"}
_NAME_WORDS = {*_STATION_WORDS, "name", "nombre", "nome", "location", "place", "city", "label"}
# Chinese, Japanese and Korean put no space before these.
_ID_ENDINGS = ("编码", "编号", "代码", "編號", "コード", "番号", "코드")
# Headings that hold an ID word, yet are about something other than the place.
_OTHER_SUBJECTS = {"pollutant", "parameter", "method", "phone", "telephone", "contact", "fax"}
_NITROGEN_OXIDE = re.compile(r"(?<![a-z])no[2xy](?![a-z0-9])", re.IGNORECASE)


class Identified(NamedTuple):
    names: list[str]
    others: Columns
    taken: str  # where the names came from, in words
    heading: str = ""  # of their column, if it is one alone


def identify(columns: Columns, positions: Sequence[Hashable], hints: Hints) -> Identified:
    """Split the places' names from the other columns.

    Without an ID column, the positions are numbered from 1.
    """
    wanted = hints.id_headings or [h for h in columns if h.lower() == hints.preferred_id][:1]
    headings = [named(list(columns), each) for each in wanted]
    if hints.is_id_needed and not headings:
        headings = _likeliest(columns, positions)
    if not headings:
        numbers = {position: n for n, position in enumerate(dict.fromkeys(positions), 1)}
        return Identified([str(numbers[p]) for p in positions], columns, "a count from 1 as ID")
    parts = zip(*(_as_text(columns[heading]) for heading in headings), strict=True)
    names = ["-".join(own) if any(own) else "" for own in parts]
    # The parts of a joined ID stay, as the user's other tables are keyed by them.
    others = {h: values for h, values in columns.items() if [h] != headings}
    return Identified(
        names,
        others,
        f"{' + '.join(map(repr, headings))} as ID",
        "" if headings[1:] else headings[0],
    )


def _as_text(values: Sequence[Any]) -> list[str]:
    """Give IDs as text. Many GIS files store whole numbers as 1.0."""
    are_whole = all(v is None or (isinstance(v, float) and v.is_integer()) for v in values)
    return ["" if v is None else str(int(v) if are_whole else v) for v in values]


def _likeliest(columns: Columns, positions: Sequence[Hashable]) -> list[str]:
    """Choose the ID column, if there is one, or ask.

    An ID differs between positions, and stays the same at one position.
    """
    candidates = [h for h in columns if not _is_about_something_else(h)]
    n_positions = len(set(positions))
    telling, constant = [], []  # no two positions share a value; each position has one value
    for heading in candidates:
        values = columns[heading]
        n_pairs = len(set(zip(values, positions, strict=True)))
        if n_pairs == len(set(values)) and any(v is not None for v in values):
            telling.append(heading)
        # A few monitors of a list may share a roof, and a site's own ID may say that all do.
        if n_pairs < 1.5 * n_positions or "".join(words(heading)) in _PLACE_IDS:
            constant.append(heading)
    steady = [h for h in telling if h in constant]

    likely = _by_heading(steady)
    if likely and (row_ids := [h for h in telling if h not in steady and words(h) == ["id"]]):
        likely = row_ids + likely  # it may number the rows, or monitors that share a position
    likely = likely or _by_heading(telling)
    if not likely:
        likely = _by_heading(candidates)  # which some positions share
        unusual = [h for h in steady if not holds_measurements(columns[h])]
        if not likely or (unusual and not any(map(_is_plainly_an_id, likely))):
            likely = unusual if len(unusual) == 1 else []
    cure = f"choose with {argument('id')}, or join several with {argument('id', ['A', 'B'])}"
    if len(likely) > 1:
        raise BadInput(f"{in_words(likely)} could be the ID; {cure}")
    if not likely and len(columns) > 1:
        raise BadInput(f"cannot tell which of {in_words(columns, 'and')} is the ID; {cure}")
    return likely or constant  # a lone column, unless it changes at a position


def _by_heading(headings: list[str]) -> list[str]:
    """Give the headings that sound most like an ID. An ID comes before a name."""
    return (
        [h for h in headings if "".join(words(h)) in {"id", *_PLACE_IDS}]
        or [h for h in headings if _ID_WORDS & set(words(h)) or h.endswith(_ID_ENDINGS)]
        or [h for h in headings if words(h) == ["name"]]
        or [h for h in headings if "".join(words(h)).removesuffix("name") in _STATION_WORDS]
        or [h for h in headings if _NAME_WORDS & set(words(h))]
    )


def sounds_like_an_id(heading: str) -> bool:
    """Say whether a column's numbers would be labels. "Number of days" and "NO" are no IDs."""
    said = words(heading)
    is_of_a_station = (
        said and set(said) <= _STATION_WORDS | _ID_WORDS and _STATION_WORDS & set(said)
    )
    is_coded = (_ID_WORDS - {"number", "num", "no"}) & set(said) or heading.endswith(_ID_ENDINGS)
    return bool(is_of_a_station or is_coded or _is_plainly_an_id(heading))


def _is_plainly_an_id(heading: str) -> bool:
    return "".join(words(heading)) in {"id", "name", *_PLACE_IDS}


def _is_about_something_else(heading: str) -> bool:
    return bool(_OTHER_SUBJECTS & set(words(heading)) or _NITROGEN_OXIDE.search(heading))


def holds_measurements(values: Sequence[Any]) -> bool:
    return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", str(value)) for value in values)
