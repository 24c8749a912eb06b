"""Reading the files inside .zip, .tar, .gz, .bz2 and .xz, however those are nested, as streams."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

from ..errors import BadInput, DamagedInput
from ..formats.text.workbook import is_workbook

MAX_MEMBERS = 100_000
MAX_DEPTH = 4  # a .tar.gz is two
MAX_GROWTH = 200  # real AERONET text, the most compressible input, grows 5 to 9 times
ALWAYS_ALLOWED_BYTES = 256 * 2**20
_MEMBERS_BEFORE_COUNTING = 500  # a smaller archive is spared being read twice
_NAMED_LIKE_AN_ARCHIVE = re.compile(r"\.(tar|tgz|gz|bz2|xz|zip)$", re.IGNORECASE)

_ZIP = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError)


class Member(NamedTuple):
    name: str  # its path within the archive
    stream: IO[bytes] | None  # None for a link or a device
    size: int | None = None


class DamagedArchive(DamagedInput):
    def __init__(self, kind: str, cause: object) -> None:
        super().__init__(f"damaged {kind} archive ({cause})")


class OverTheLimit(BadInput):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what}, which is over the limit; unpack it yourself if it is data")


def _kind(head: bytes) -> str | None:
    if head[257:262] == b"ustar":
        return "tar"
    if head.startswith(tuple(_DECOMPRESSORS)):
        return "compressed"
    return "zip" if head.startswith(_ZIP) else None


def is_archive(path: Path, head: bytes) -> bool:
    if _kind(head) != "zip":
        return _kind(head) is not None
    with path.open("rb") as handle:
        return not is_workbook(handle)


class _StrictHeader(tarfile.TarInfo):
    """A tar header that reports damage.

    tarfile takes a damaged header, or a cut between two members, for the archive's end.
    """

    @classmethod
    def fromtarfile(cls, archive: Any) -> Self:
        had_ended, archive.has_ended = getattr(archive, "has_ended", False), False
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            archive.has_ended = type(error).__name__ == "EOFHeaderError"
            if archive.has_ended or (had_ended and type(error).__name__ == "EmptyHeaderError"):
                raise
            raise DamagedArchive("tar", error) from None


class _Watched(io.RawIOBase):
    """A stream that reports what passes through it, and turns a decoder's complaint into ours."""

    def __init__(self, stream: IO[bytes], kind: str, on_read: Callable[[int], None]) -> None:
        self._stream, self._kind, self._on_read = stream, kind, on_read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            block = self._stream.read(len(buffer))
        except _DAMAGE as error:
            if getattr(error, "errno", None):  # the disk's fault
                raise
            raise DamagedArchive(self._kind, error) from None
        buffer[: len(block)] = block
        self._on_read(len(block))
        return len(block)


class Walk:
    """One pass over an archive's members, within the limits on size, number and nesting.

    Each member must be read before the next is asked for. A checksum may fail only at the end.
    """

    def __init__(self, path: Path, scratch: Path, on_progress: Callable[[], None]) -> None:
        self._path, self._scratch, self._on_progress = path, scratch, on_progress
        self._allowed = max(ALWAYS_ALLOWED_BYTES, MAX_GROWTH * path.stat().st_size)
        self._bytes = self._members = 0
        self._is_counting = False

    def __iter__(self) -> Iterator[Member]:
        for number, member in enumerate(self._walk()):
            if number == _MEMBERS_BEFORE_COUNTING:
                self._count_ahead()
            yield member

    def _count_ahead(self) -> None:
        """Check the limits without unpacking, since a tar has no list of its members."""
        ahead = Walk(self._path, self._scratch, self._on_progress)
        ahead._is_counting = True
        for _ in ahead._walk():
            pass

    def _walk(self) -> Iterator[Member]:
        with self._path.open("rb") as handle:
            yield from self._inside(handle, "", self._path.name, None, 0)

    def _check(self, more_bytes: int = 0) -> None:
        if self._bytes + more_bytes > self._allowed:
            raise OverTheLimit(f"it unpacks to more than {MAX_GROWTH} times its size")
        if self._members > MAX_MEMBERS:
            raise OverTheLimit(f"it holds more than {MAX_MEMBERS:,} files")

    def _watched(self, stream: IO[bytes], kind: str) -> io.BufferedReader:
        def on_read(count: int) -> None:
            self._bytes += 0 if kind == "tar" else count
            self._check()
            self._on_progress()

        return io.BufferedReader(_Watched(stream, kind, on_read), 2**18)

    def _inside(
        self, stream: io.BufferedReader, path: str, name: str, size: int | None, depth: int
    ) -> Iterator[Member]:
        """Yield the members of a stream, or the stream itself if it is no archive.

        `name` is what its content is called, which is no longer its own once it is decompressed.
        """
        head = stream.peek(512)[:512]
        kind = _kind(head)
        if kind and depth == MAX_DEPTH:
            raise OverTheLimit(f"it nests more than {MAX_DEPTH} archives")
        if kind == "compressed":
            opened = next(each for magic, each in _DECOMPRESSORS.items() if head.startswith(magic))
            bare = re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE)
            yield from self._inside(
                self._watched(opened(stream), kind), path, bare, None, depth + 1
            )
        elif kind == "tar":
            yield from self._in_tar(stream, path, depth + 1)
        elif kind == "zip" and depth == 0:
            yield from self._in_zip(stream, path, 1)
        else:
            own_path = path if path.rpartition("/")[2] == name else f"{path}/{name}"
            if kind is None:
                yield Member(own_path, stream, size)
                return
            with tempfile.TemporaryFile(dir=self._scratch) as copy:  # a zip is read from its end
                shutil.copyfileobj(stream, copy)
                if is_workbook(copy):
                    copy.seek(0)
                    yield Member(own_path, copy, size)
                else:
                    yield from self._in_zip(copy, path, depth + 1)

    def _member(
        self, stream: IO[bytes], kind: str, path: str, size: int, depth: int
    ) -> Iterator[Member]:
        if self._is_counting and not _NAMED_LIKE_AN_ARCHIVE.search(path):
            return iter(())
        return self._inside(self._watched(stream, kind), path, path.rpartition("/")[2], size, depth)

    def _in_tar(self, stream: IO[bytes], path: str, depth: int) -> Iterator[Member]:
        try:
            # Reading past the end's zeros also reaches the checksum of a .tar.gz.
            with tarfile.open(
                None, "r|", stream, tarinfo=_StrictHeader, ignore_zeros=True
            ) as archive:
                for info in archive:
                    self._members += 1
                    self._check()
                    inner = f"{path}/{info.name.removeprefix('./')}"
                    if info.isfile() and not info.issparse():
                        content = archive.extractfile(info)
                        assert content
                        yield from self._member(content, "tar", inner, info.size, depth)
                    elif not info.isdir():
                        yield Member(inner, None)
        except tarfile.TarError as error:
            raise DamagedArchive("tar", error) from None

    def _in_zip(self, stream: IO[bytes], path: str, depth: int) -> Iterator[Member]:
        try:
            with zipfile.ZipFile(stream) as archive:
                files = [info for info in archive.infolist() if not info.is_dir()]
                self._members += len(files)
                self._check(sum(info.file_size for info in files))
                for info in files:
                    inner = f"{path}/{info.filename}".replace("\\", "/")
                    with archive.open(info) as content:
                        yield from self._member(content, "zip", inner, info.file_size, depth)
        except zipfile.BadZipFile as error:
            raise DamagedArchive("zip", error) from None
        except RuntimeError:  # which NotImplementedError is too
            cause = "a zip archive with a password, or compressed in a way that Python cannot read"
            raise BadInput(f"{cause}; unpack it yourself") from None
