"""Downloading one granule: checked first, named last."""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from pathlib import Path

from httpx import Response

from ..errors import in_bytes
from ..formats.hdf4.directory import Unusual
from . import ranges
from .archives.search import MAX_BYTES, RemoteGranule
from .inbox import receive
from .transport import FetchError, Transient, Transport


def is_whole(path: Path, magic: bytes, size: int | None) -> bool:
    """Say whether a file looks like a complete download, by its first bytes and its size."""
    try:
        with path.open("rb") as handle:
            return handle.read(len(magic)) == magic and size in (None, path.stat().st_size)
    except OSError:
        return False


def download(
    transport: Transport, granule: RemoteGranule, folder: Path, unwanted: Collection[str] = ()
) -> int:
    """Download a granule into the folder, perhaps without some of its arrays. Give the bytes that came."""
    if (granule.approximate_size or 0) > MAX_BYTES:
        size = in_bytes(granule.approximate_size or 0)
        raise FetchError(f"it is listed as {size}, which is over the limit of {MAX_BYTES >> 30} GB")
    retrying = (
        partial(transport.authorised, granule.url)
        if granule.needs_login
        else transport.with_retries
    )
    return receive(
        folder / granule.file_name,
        lambda part: retrying(partial(_attempt, transport, granule, part, unwanted)),
    )


def _attempt(
    transport: Transport, granule: RemoteGranule, part: Path, unwanted: Collection[str]
) -> int:
    part.unlink(missing_ok=True)
    save_whole = partial(_save_whole, transport, granule, part)
    if unwanted:
        with suppress(Unusual):
            return ranges.download(transport, granule, part, unwanted, save_whole)
    with transport.get(granule.url, ranges.AS_STORED, granule.needs_login) as reply:
        return save_whole(reply)


def _save_whole(transport: Transport, granule: RemoteGranule, part: Path, reply: Response) -> int:
    algorithm = granule.checksum[0].lower().replace("-", "") if granule.checksum else ""
    is_checkable = algorithm in hashlib.algorithms_guaranteed
    digest = hashlib.new(algorithm, usedforsecurity=False) if is_checkable else None
    head, size, most = b"", 0, min(granule.size or MAX_BYTES, MAX_BYTES)
    magic = granule.file_type.magic
    with part.open("xb") as file:
        for chunk in transport.chunks(reply):
            head, size = (head + chunk[: len(magic)])[: len(magic)], size + len(chunk)
            if not magic.startswith(head):
                cure = "; check your Earthdata login" * granule.needs_login
                raise FetchError(
                    f"the server sent no {granule.file_type.name}, perhaps a login page{cure}"
                )
            if size > most:
                raise FetchError(f"the server sent more than the {most:,} bytes expected")
            file.write(chunk)
            if digest:
                digest.update(chunk)
    # Where CMR gives only megabytes, they are rounded, and of 1,000 or 1,024 kB.
    least = granule.size or 0.9 * (granule.approximate_size or 0) - 2**19
    if head != magic or size < least:
        raise Transient(f"the download stopped at {size:,} bytes, short of its size in the archive")
    if digest and granule.checksum and digest.hexdigest() != granule.checksum[1].lower():
        raise Transient(f"the download fails its {granule.checksum[0]} checksum")
    return size
