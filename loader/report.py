"""What a load did with each file."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .errors import one_line

_MOST_SHOWN = 10
NOTHING_RECOGNISED = "nothing there is a file that aodlake reads"
ALREADY_LOADED = "already loaded"
REMOVED = "removed with `aodlake remove`; load it with --force to bring it back"


class Note(NamedTuple):
    """A file, and something to say about it."""

    path: str
    reason: str


@dataclass
class LoadReport:
    loaded: int = 0
    replaced: int = 0  # how many of the loaded took the place of an earlier version
    rows: int = 0
    seconds: float = 0.0
    skips: list[Note] = field(default_factory=list)
    failures: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    passed_over: list[Note] = field(default_factory=list)  # files that are not data
    needs_repair: bool = False  # the warehouse gives no answers, for a reason among the warnings
    run_id: str | None = None  # as in the views `runs` and `changes`

    @property
    def skipped(self) -> int:
        return len(self.skips)

    @property
    def failed(self) -> int:
        return len(self.failures)

    @property
    def recognised_nothing(self) -> bool:
        return not (self.loaded or self.skips or self.failures)

    def counts(self) -> dict[str, int]:
        names = ("loaded", "replaced", "skipped", "failed", "rows")
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """Give the report as plain data. Files that were already loaded are counted, not listed."""
        return {
            "run_id": self.run_id,
            **self.counts(),
            "seconds": round(self.seconds, 3),
            "needs_repair": self.needs_repair,
            "passed_over": len(self.passed_over),
            "skips": [note._asdict() for note in self.skips if note.reason != ALREADY_LOADED],
            "failures": [note._asdict() for note in self.failures],
            "warnings": [note._asdict() for note in self.warnings],
        }

    def __repr__(self) -> str:
        """Give the summary with the reasons, since this is all that a notebook shows."""
        lines = [self.summary(), *[NOTHING_RECOGNISED] * self.recognised_nothing]
        for label, notes in (("failed", self.failures), ("warning", self.warnings)):
            lines += [one_line(f"{label}: {path}: {why}") for path, why in notes[:_MOST_SHOWN]]
            if len(notes) > _MOST_SHOWN:
                lines.append(f"{label}: and {len(notes) - _MOST_SHOWN:,} more")
        return "\n".join(lines)

    def summary(self) -> str:
        replaced = f", {self.replaced:,} replacing earlier versions" if self.replaced else ""
        passed_over = f", passed over {len(self.passed_over):,}" if self.passed_over else ""
        return (
            f"loaded {self.loaded:,} {'file' if self.loaded == 1 else 'files'} "
            f"({self.rows:,} rows{replaced}), "
            f"skipped {self.skipped:,}, failed {self.failed:,}{passed_over} in {self.seconds:.1f} s"
        )
