"""What a sync did, or would do."""

from dataclasses import dataclass, field
from typing import Any

from ..errors import count_of, in_bytes
from ..report import Note


@dataclass
class SourceReport:
    product: str
    found: int = 0  # granules in the archive, or requests to AERONET
    held: int = 0  # of those, how many were here already
    wanted: int = 0
    bytes_to_download: int = 0  # as far as the archive says
    likely_bytes_on_disk: int = 0

    def summary(self) -> str:
        if self.product == "AERONET":
            return f"AERONET: {count_of(self.wanted, 'request')} to make, have {self.held:,}"
        sizes = f" ({in_bytes(self.bytes_to_download)}, about {in_bytes(self.likely_bytes_on_disk)} on disk)"
        wanted = count_of(self.wanted, "granule")
        return (
            f"{self.product}: {wanted} to download{sizes * bool(self.wanted)}, have {self.held:,}"
        )


@dataclass
class SyncReport:
    warehouse: str
    dry_run: bool = False
    sources: list[SourceReport] = field(default_factory=list)
    downloaded: int = 0
    bytes: int = 0
    loaded: int = 0
    rows: int = 0
    seconds: float = 0.0
    failures: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    run_id: str | None = None  # as in the views `runs` and `changes`; a dry run has none

    def counts(self) -> dict[str, int]:
        held = sum(each.held for each in self.sources)
        return {
            "loaded": self.loaded,
            "skipped": held,
            "failed": len(self.failures),
            "rows": self.rows,
        }

    def to_dict(self) -> dict[str, Any]:
        totals = ("held", "wanted", "bytes_to_download", "likely_bytes_on_disk")
        return {
            **vars(self),
            **{name: sum(getattr(each, name) for each in self.sources) for name in totals},
            "sources": [vars(each) for each in self.sources],
            "seconds": round(self.seconds, 3),
            "failed": len(self.failures),
            "failures": [note._asdict() for note in self.failures],
            "warnings": [note._asdict() for note in self.warnings],
        }

    def summary(self) -> str:
        if self.dry_run:
            return "\n".join(each.summary() for each in self.sources)
        return (
            f"downloaded {count_of(self.downloaded, 'file')} ({in_bytes(self.bytes)}), "
            f"loaded {self.loaded:,} ({self.rows:,} rows), had {sum(s.held for s in self.sources):,}, "
            f"failed {len(self.failures):,} in {self.seconds:.1f} s"
        )

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"failed: {a}: {b}" for a, b in self.failures[:10])])
