"""Writing real HDF4 files, with arrays laid out as the producers lay them out."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pyhdf.SD import SDC

from ..formats.arrays import Array
from ..formats.hdf4 import paths
from ..formats.hdf4.types import DTYPES

_KINDS = {dtype: kind for kind, dtype in DTYPES.items() if kind != SDC.UCHAR8}


@dataclass
class Sds:
    """An array to write. An attribute is text, or a numpy value whose type is kept."""

    values: Array
    attributes: dict[str, Any] = field(default_factory=dict)


def modis_sds(
    values: Array, scale: float | None, fill: float, valid_range: tuple[float, float]
) -> Sds:
    attributes: dict[str, Any] = {
        "_FillValue": np.array(fill).astype(values.dtype),
        "valid_range": np.array(valid_range).astype(values.dtype),
    }
    if scale is not None:
        attributes |= {"scale_factor": np.float64(scale), "add_offset": np.float64(0)}
    return Sds(values, attributes)


def _set_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        if isinstance(value, str):
            owner.attr(name).set(SDC.CHAR8, value)
        else:
            owner.attr(name).set(_KINDS[np.asarray(value).dtype], np.ravel(value).tolist())


def write_hdf(
    path: Path, arrays: Mapping[str, Sds], attributes: Mapping[str, Any], compress: int = 1
) -> Path:
    """Write an HDF4 file. `compress` is the deflate level, or 0 for none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    with ExitStack() as cleanup:
        sd = paths.create(path, cleanup)
        cleanup.callback(sd.end)
        _set_attributes(sd, attributes)
        for name, array in arrays.items():
            sds = sd.create(name, _KINDS[array.values.dtype], array.values.shape)
            _set_attributes(sds, array.attributes)
            if compress:
                sds.setcompress(SDC.COMP_DEFLATE, int(compress))
            sds[:] = np.ascontiguousarray(array.values)
            sds.endaccess()
    return path


def core_metadata(**objects: str | int) -> str:
    """Give ECS inventory metadata holding these objects."""
    lines = ["", "GROUP                  = INVENTORYMETADATA", "  GROUPTYPE = MASTERGROUP"]
    for name, value in objects.items():
        lines += [
            f"  OBJECT                 = {name}",
            "    NUM_VAL              = 1",
            "    VALUE                = "
            + (f'"{value}"' if isinstance(value, str) else str(value)),
            f"  END_OBJECT             = {name}",
        ]
    return "\n".join([*lines, "END_GROUP              = INVENTORYMETADATA", "END", ""])
