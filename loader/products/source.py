"""The input file that a product's reader is given."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import xxhash

from ..formats import netcdf
from ..formats.arrays import Area
from ..formats.hdf4 import MAGIC, odl
from ..formats.hdf4.file import HdfFile
from ..identity import CellRuns, Window
from ..options import LoadOptions

if TYPE_CHECKING:
    from ..formats.netcdf.file import NetcdfFile


class Source:
    """One input file, opened no further than a product asks."""

    def __init__(self, path: str | Path, options: LoadOptions | None = None) -> None:
        self.path = Path(path)
        self.options = options or LoadOptions()
        self.mask: Area | None = None  # for the load to set, if it keeps only some places
        self.lacks: tuple[str, ...] = ()  # likewise, the columns that it does not keep
        self.warnings: list[str] = []
        # For `flatten` to set, if the file looked at less than its tile, or has none. See columns.seen.
        self.seen: CellRuns | None = None
        self.viewpoint: float | None = None  # likewise
        self.window: Window | None = None  # likewise, for a subset

    @cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as handle:
            return handle.read(4096)

    @cached_property
    def checksum(self) -> str:
        """The file's 128-bit XXH3 hash. SHA-256 would take a tenth of a MOD04 load."""
        digest = xxhash.xxh3_128()
        with self.path.open("rb", buffering=0) as handle:
            while block := handle.read(2**18):
                digest.update(block)
        return digest.hexdigest()

    @property
    def is_hdf4(self) -> bool:
        return self.head.startswith(MAGIC)

    @cached_property
    def hdf(self) -> HdfFile:
        return HdfFile(self.path)

    @property
    def is_netcdf(self) -> bool:
        return self.head.startswith((netcdf.MAGIC, *netcdf.CLASSIC_MAGIC))

    @cached_property
    def netcdf(self) -> "NetcdfFile":
        from ..formats.netcdf.file import NetcdfFile  # noqa: PLC0415  (slow, and MODIS never needs it)

        return NetcdfFile(self.path)

    @cached_property
    def inventory(self) -> odl.Block:
        return self.hdf.metadata("CoreMetadata")

    def warn(self, message: str) -> None:
        """Tell the user of something that did not stop the load. Call it from `flatten`."""
        if message not in self.warnings:
            self.warnings.append(message)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for opened in {"hdf", "netcdf"} & self.__dict__.keys():
            self.__dict__[opened].close()
