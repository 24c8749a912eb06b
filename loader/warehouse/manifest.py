"""The manifest: each Parquet file's footer says which source files its rows came from."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..identity import CellRuns, Identity, Window
from .damage import UnreadableFile, read_with_proof
from .layout import FORMAT_VERSION, check_format_version

FOOTER_KEY = "aodlake"


@dataclass(frozen=True)
class Selection:
    """The load options that decide which rows exist. A table never holds two."""

    bbox: str | None = None
    pixels: str | None = None  # None for tables that it does not apply to

    def __str__(self) -> str:
        bbox = f"--bbox {self.bbox}" if self.bbox else "no --bbox"
        return f"{bbox} and --pixels {self.pixels}" if self.pixels else bbox


@dataclass(frozen=True)
class Entry:
    """One source file's share of one Parquet file."""

    identity: Identity
    checksum: str  # XXH3-128 of the source
    rows: int
    source_name: str  # without its folder, which may say whose data it is
    loaded_at: str
    selection: Selection
    warnings: tuple[str, ...] = ()
    subsets: tuple[
        str, ...
    ] = ()  # checksums of other files of its version whose pixels it also holds
    is_told_apart: bool = True  # or nobody looked whether it is a subset or the whole
    seen: CellRuns | None = None  # where it looked; None is its whole tile, or unknown for a swath
    began: str | None = None  # for a swath or a scan, its start in UTC
    mask: str | None = None  # the digest of the mask that it was cut to; None is whole
    viewpoint: float | None = None  # which of its product's viewpoints it was seen from
    windows: tuple[Window, ...] = ()  # of its subsets
    boxes: tuple[
        str, ...
    ] = ()  # its rows outside any of these were removed, apart from its table's
    lacks: tuple[str, ...] = ()  # the columns that were not kept

    @property
    def checksums(self) -> set[str]:
        return {self.checksum, *self.subsets}

    @property
    def row_key(self) -> str:
        """What its rows hold in the column that `row_column` names."""
        return self.checksum if self.identity.is_merged else self.identity.granule_id

    @property
    def key(self) -> str:
        return key_of(self.identity, self.checksum)

    def to_json(self) -> dict[str, Any]:
        own = {k: v for k, v in vars(self).items() if k not in ("identity", "selection")}
        own["pieces"] = own.pop("subsets")  # its name on disk
        return self.identity.to_json() | vars(self.selection) | own

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Entry":
        return cls(
            Identity.from_json(fields),
            fields["checksum"],
            int(fields["rows"]),
            fields["source_name"],
            fields["loaded_at"],
            Selection(fields["bbox"], fields["pixels"]),
            tuple(fields["warnings"]),
            tuple(fields["pieces"]),
            fields["is_told_apart"],
            None if fields["seen"] is None else tuple(map(tuple, fields["seen"])),
            fields["began"],
            fields["mask"],
            fields["viewpoint"],
            tuple(map(Window.from_json, fields["windows"])),
            tuple(fields["boxes"]),
            tuple(fields.get("lacks", ())),
        )


def key_of(identity: Identity, checksum: str) -> str:
    """Give the key of what a table holds once.

    That is an acquisition, or, in each of its partitions, a merged source.
    """
    return checksum if identity.is_merged else identity.acquisition


def row_column(entries: list[Entry]) -> str:
    """Name the column that says which manifest entry a row belongs to."""
    return "source_checksum" if entries and entries[0].identity.is_merged else "granule_id"


def to_footer(entries: list[Entry]) -> str:
    granules = [entry.to_json() for entry in entries]
    footer = {"format_version": FORMAT_VERSION, "granules": granules}
    return json.dumps(footer, separators=(",", ":"))


class Footer(NamedTuple):
    entries: list[Entry]
    columns: list[str]


def read_manifest(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Give a file's manifest as it is stored, in any format up to ours, and the file's columns."""
    import pyarrow as pa  # noqa: PLC0415  (a query, or a load with nothing new, never needs it)
    import pyarrow.parquet as pq  # noqa: PLC0415

    with pa.OSFile(str(path)) as handle:
        footer = pq.read_metadata(handle)
    if FOOTER_KEY.encode() not in (footer.metadata or {}):
        raise ValueError("it has no manifest, so aodlake did not write it")
    manifest = json.loads(footer.metadata[FOOTER_KEY.encode()])
    check_format_version(manifest["format_version"], path)
    return manifest, footer.schema.names


def read_footer(path: Path) -> Footer:
    def read() -> Footer:
        manifest, columns = read_manifest(path)
        if (version := manifest["format_version"]) < FORMAT_VERSION:  # from a backup, say
            raise UnreadableFile(path, f"it has the older format {version}; run `aodlake repair`")
        return Footer(list(map(Entry.from_json, manifest["granules"])), columns)

    return read_with_proof(path, read)
