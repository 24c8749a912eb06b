"""Turning bytes into text, in an encoding that is named or detected."""

import codecs
import io
import re
from itertools import islice
from typing import IO

import chardet

from ...errors import BadInput, argument

_BLOCK_BYTES, _TELLING_BLOCKS = 2**14, 50
_PLAIN_WORDS = re.compile(rb'(?<![^\s,;"])[\s!-~]{4,}(?![^\s,;"])')


def encoding_of(stream: IO[bytes], named: str | None = None) -> str:
    """Give Python's name for the encoding that the user named, or else for that of this text."""
    blocks = iter(lambda: stream.read(_BLOCK_BYTES) + stream.readline(), b"")
    telling = (block for block in blocks if not block.isascii() or b"\0" in block)
    # Numbers and English headings would drown the few names that tell.
    sample = _PLAIN_WORDS.sub(b" ", b"".join(islice(telling, 0 if named else _TELLING_BLOCKS)))
    found = chardet.detect(sample, encoding_era=chardet.EncodingEra.MODERN_WEB)
    name = named or found["encoding"] or "utf-8"
    try:
        "a".encode(name)  # `lookup` alone also knows codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise BadInput(f"no encoding is called {name!r}; try utf-8, cp1250 or gbk") from None


def doubts(encoding: str, named: str | None) -> list[str]:
    """Give a warning if an encoding was detected, and is one that could be mistaken."""
    cure = f"if names look wrong, give {argument('encoding')}"
    is_sure = named or encoding.startswith("utf")
    return [] if is_sure else [f"it is not UTF-8, and was read as {encoding}; {cure}"]


def not_in(encoding: str) -> BadInput:
    return BadInput(
        f"it is not in the encoding {encoding}; name its own with {argument('encoding')}"
    )


def decode(content: bytes, named: str | None) -> tuple[str, list[str]]:
    """Give the text, and any `doubts`."""
    encoding = encoding_of(io.BytesIO(content), named)
    try:
        return content.decode(encoding).removeprefix("\ufeff"), doubts(encoding, named)
    except UnicodeError:
        raise not_in(encoding) from None
