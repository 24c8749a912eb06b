"""HDF4's number types, and attribute values in them."""

from functools import lru_cache

import numpy as np

from ...errors import BadInput
from .descriptors import damaged

MAX_ATTRIBUTE_BYTES = 2**20
TEXT = 4
_CODES = {
    TEXT: "S1",
    3: "u1",
    5: "f4",
    6: "f8",
    20: "i1",
    21: "u1",
    22: "i2",
    23: "u2",
    24: "i4",
    25: "u4",
}
DTYPES = {kind: np.dtype(code) for kind, code in _CODES.items()}

AttributeValue = str | tuple[float, ...] | None


def attribute_size(name: str, kind: int, count: int) -> int:
    if kind not in DTYPES:
        raise damaged(f"attribute {name} is of no known type")
    size = count * DTYPES[kind].itemsize
    if not 0 <= size <= MAX_ATTRIBUTE_BYTES:
        raise BadInput(f"attribute {name} is over the limit of {MAX_ATTRIBUTE_BYTES:,} bytes")
    return size


@lru_cache(maxsize=64)
def decode_attribute(raw: bytes, kind: int, byte_order: str) -> AttributeValue:
    if kind == TEXT:
        return raw.replace(b"\0", b"").decode("latin-1")
    return tuple(np.frombuffer(raw, byte_order + _CODES[kind]).tolist())
