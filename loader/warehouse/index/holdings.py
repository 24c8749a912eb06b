"""What the manifests say in sum: of a file, a folder or a table."""

import json
from functools import lru_cache
from hashlib import sha256
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ..manifest import Entry, Selection
from .tables import LEAST_WHOLE, Tables

_DAY = "json_extract(entry, '$.date')"
_MASK = "json_extract(entry, '$.mask')"


class FileFacts(NamedTuple):
    rows: int
    masks: set[str | None]
    first_key: str
    last_loaded_at: str
    n_granules: int


class Content(NamedTuple):
    """What one acquisition holds on one day. The digest is the same whenever and into whichever file it was loaded."""

    product: str
    acquisition: str
    day: str
    digest: str


class Version(NamedTuple):
    """The little of a manifest entry that says whether a granule is worth fetching."""

    acquisition: str
    text: str  # from `version_text`
    mask: str | None
    boxes: tuple[str, ...]  # its own and its table's
    lacks: tuple[str, ...]

    @property
    def is_subset(self) -> bool:
        return self.text < LEAST_WHOLE


@lru_cache(64)
def _kept(text: str) -> tuple[str | None, tuple[str, ...], tuple[str, ...]]:
    mask, bbox, boxes, lacks = json.loads(text)
    return mask, tuple(filter(None, (bbox, *boxes))), tuple(lacks or ())


class Holdings(Tables):
    def facts(self, folder: str) -> dict[str, FileFacts]:
        """Sum up the manifest of each of a folder's files."""
        rows = self._run(
            f"select file, sum(json_extract(entry, '$.rows')), json_group_array(distinct {_MASK}),"
            " min(key), max(loaded_at), count(*) from held join stored on path = file where folder = ?"
            " group by file order by min(key)",
            (folder,),
        )
        return {file: FileFacts(n, set(json.loads(masks)), *rest) for file, n, masks, *rest in rows}

    def contents(self, folder: str) -> list[Content]:
        """Give what a folder holds. The day of a merged source is the first of its partition."""
        rows = self._run(
            "select json_extract(entry, '$.product'), json_extract(entry, '$.acquisition'),"
            f" coalesce(nullif(slot, ''), {_DAY}),"
            " json_extract(entry, '$.checksum', '$.pieces', '$.rows', '$.mask', '$.windows', '$.lacks')"
            " from held join stored on path = file"
            " where folder = ? and (slot = '' or json_extract(entry, '$.rows')) order by 1, 2, 3, 4",
            (folder,),
        )
        return [
            Content(product, acquisition, day, sha256(repr(list(own)).encode()).hexdigest()[:16])
            for (product, acquisition, day), own in groupby(rows, itemgetter(0, 1, 2))
        ]

    def masks(self, table: str) -> list[str]:
        """List the masks that any of a table's granules were cut to."""
        query = (
            f"select distinct {_MASK} from held where tbl = ? and {_MASK} is not null order by 1"
        )
        return self._values(query, table)

    def lacks(self, table: str) -> list[str]:
        """List the columns that were not kept of some of a table's granules."""
        own = "json_extract(entry, '$.lacks')"
        lists = self._values(
            f"select distinct {own} from held where tbl = ? and {own} != '[]'", table
        )
        return sorted({name for text in lists for name in json.loads(text)})

    def cut_to(self, table: str, mask: str) -> list[Entry]:
        return self._entries(f"select entry from held where tbl = ? and {_MASK} = ?", table, mask)

    def spans(self, table: str) -> list[tuple[str, str, str]]:
        """Give each of a table's products, with the days of its first and last granules."""
        product = "json_extract(entry, '$.product')"
        query = f"select {product}, min({_DAY}), max({_DAY}) from held where tbl = ? group by 1"
        return self._run(query, (table,)).fetchall()

    def kinds(self, table: str, first_day: str, last_day: str) -> list[tuple[Any, ...]]:
        """Give each product, platform and collection that has rows on these days.

        Each comes with its first and last day, and whether it is of the standard processing.
        """
        kind = ", ".join(
            f"json_extract(entry, '$.{name}')" for name in ("product", "platform", "collection")
        )
        return self._run(
            f"select {kind}, min({_DAY}), max({_DAY}), json_extract(entry, '$.rank[1]') from held"
            f" where tbl = ? and {_DAY} between ? and ? and json_extract(entry, '$.rows')"
            " group by 1, 2, 3, 6 order by 1, 2, 3, 6",
            (table, first_day, last_day),
        ).fetchall()

    def versions(self, table: str, acquisitions: list[str] | None = None) -> dict[str, Version]:
        """Give the best held version of each of these acquisitions, or of all."""
        if self._values("select 1 from held where tbl = ? and slot != '' limit 1", table):
            own, is_whole = (
                "json_extract(entry, '$.acquisition')",
                "not json_extract(entry, '$.is_subset')",
            )
        else:
            own, is_whole = "key", "true"  # a subset shows in its rank
        kept = "json_extract(entry, '$.mask', '$.bbox', '$.boxes', '$.lacks')"
        query = f"select {own}, rank, {kept} from held where tbl = ? and {is_whole}"
        parameters = [table]
        if acquisitions is not None:
            query += f" and {own} in (select value from json_each(?))"
            parameters.append(json.dumps(acquisitions))
        rows = sorted(self._run(query, parameters), key=itemgetter(1))
        return {key: Version(key, text, *_kept(kept)) for key, text, kept in rows}

    def acquisitions(self, table: str) -> list[tuple[str, str]]:
        """List the day and the acquisition of each granule. Days are ISO text."""
        return self._run(f"select {_DAY}, key from held where tbl = ?", (table,)).fetchall()

    def in_days(self, table: str, first_day: str, last_day: str) -> list[Entry]:
        query = f"select entry from held where tbl = ? and {_DAY} between ? and ?"
        return self._entries(query, table, first_day, last_day)

    def selections(self, table: str) -> list[Selection]:
        # Two index seeks, where `distinct` would read a row for every granule.
        ends = (
            self._values(f"select {end}(selection) from held where tbl = ?", table)[0]
            for end in ("min", "max")
        )
        found = [Selection(**json.loads(text)) for text in sorted(set(filter(None, ends)))]
        # A source that new options left without rows counts while it still has some from the old.
        half_changed = self._entries(
            "select entry from held as new where tbl = ? and selection is null and exists ("
            " select 1 from held where tbl = new.tbl and key = new.key and selection is not null"
            " and json_extract(selection, '$.bbox') is not json_extract(new.entry, '$.bbox'))",
            table,
        )
        return list(dict.fromkeys([*found, *(entry.selection for entry in half_changed)]))
