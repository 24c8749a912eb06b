"""The memory of which input files were seen, so that a rerun opens none of them."""

import json
import os

from ...identity import Identity
from .tables import Tables


class Inputs(Tables):
    def recall_source(self, path: str, file_signature: str) -> tuple[str, Identity | None] | None:
        """Give an input file's checksum and identity, or None if it is new or has changed.

        A file that is not data has a note of what it is for a checksum, and no identity.
        """
        row = self._run(
            "select checksum, identity from sources where path = ? and signature = ?",
            (os.fsencode(path), file_signature),
        ).fetchone()
        return row and (row[0], row[1] and Identity.from_json(json.loads(row[1])))

    def remember_source(
        self, path: str, file_signature: str, checksum: str, identity: Identity | None
    ) -> None:
        encoded = identity and json.dumps(identity.to_json())
        row = (os.fsencode(path), file_signature, checksum, encoded)
        self._run("replace into sources values (?, ?, ?, ?)", row)

    def checksum_of(self, path: str) -> str:
        """Give the checksum of the data that was last seen at a path, or ''."""
        query = "select checksum from sources where path = ? and identity is not null"
        return "".join(self._run(query, (os.fsencode(path),)).fetchone() or ())

    def paths(self) -> dict[str, str]:
        """Give, by checksum, where each input file was last seen. Only this cache knows their folders."""
        rows = self._run("select checksum, path from sources order by rowid")
        return {checksum: os.fsdecode(path) for checksum, path in rows}

    def recall_members(self, path: str, file_signature: str) -> list[str] | None:
        query = "select members from archives where path = ? and signature = ?"
        row = self._run(query, (os.fsencode(path), file_signature)).fetchone()
        return json.loads(row[0]) if row else None

    def remember_members(self, path: str, file_signature: str, members: list[str]) -> None:
        row = (os.fsencode(path), file_signature, json.dumps(members))
        self._run("replace into archives values (?, ?, ?)", row)
