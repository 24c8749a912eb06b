"""The files of the masks that granules were cut to: masks/DIGEST.json, which never change.

A manifest entry names its mask by that digest. Each file has a spare copy in the private folder.
"""
# ruff: noqa: PLC0415  (most commands need only a mask's labels, and are spared numpy)

import json
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..warehouse.layout import Warehouse

if TYPE_CHECKING:
    from .mask import Mask

FOLDER = "masks"
_SMALL_KM2 = 500_000  # 25 km around 250 points, or a million of MAIAC's pixels on a clear day


def file_of(digest: str) -> str:
    return f"{FOLDER}/{digest}.json"


def _copies(warehouse: Warehouse, digest: str) -> list[Path]:
    return [folder / file_of(digest) for folder in (warehouse.root, warehouse.private)]


@lru_cache(16)
def _parsed(content: bytes) -> "Mask":
    import numpy as np

    from .mask import Mask

    fields = json.loads(content)
    return Mask(
        np.cumsum(fields["steps"], dtype=np.int64), tuple(fields["labels"]), fields["is_box"]
    )


def _read(path: Path, digest: str) -> "Mask | None":
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        if (mask := _parsed(path.read_bytes())).digest == digest:
            return mask
    return None


def read(warehouse: Warehouse, digest: str) -> "Mask | None":
    """Give a mask, or None if both its copies are damaged or missing."""
    found = (_read(path, digest) for path in _copies(warehouse, digest))
    return next((mask for mask in found if mask is not None), None)


def is_sound(warehouse: Warehouse, digest: str) -> bool:
    return _read(warehouse.root / file_of(digest), digest) is not None


def write(warehouse: Warehouse, mask: "Mask") -> str:
    """Write whichever of a mask's copies is not sound, and give its digest. Hold the write lock."""
    import numpy as np

    for path in _copies(warehouse, mask.digest):
        if _read(path, mask.digest) is None:
            steps = np.diff(mask.edges, prepend=0).tolist()
            fields = {"labels": mask.labels, "is_box": mask.is_box, "steps": steps}
            warehouse.write_text(path, json.dumps(fields, separators=(",", ":")))
    return mask.digest


def keep_spare(warehouse: Warehouse, digest: str) -> None:
    """Make a mask's spare copy again, if the private folder was deleted. Hold the write lock."""
    own, spare = _copies(warehouse, digest)
    if not spare.exists() and _read(own, digest) is not None:
        warehouse.write_text(spare, own.read_text(encoding="utf-8"))


def described(warehouse: Warehouse, digest: str) -> dict[str, Any]:
    """Give a mask's `labels` and `is_box`, without checking its cells."""
    for path in _copies(warehouse, digest):
        with suppress(OSError, ValueError, KeyError, TypeError):
            fields = json.loads(path.read_bytes())
            return {"labels": list(fields["labels"]), "is_box": fields["is_box"]}
    return {"labels": ["at some places"], "is_box": False}


def is_small(warehouse: Warehouse, digest: str | None) -> bool:
    """Say whether so little is kept that many days' tiles belong in one file."""
    mask = read(warehouse, digest) if digest else None
    return mask is not None and mask.area_km2 <= _SMALL_KM2
