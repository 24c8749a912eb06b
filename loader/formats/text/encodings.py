"""Turning bytes into text, in an encoding that is named or guessed."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import islice

from ...errors import BadInput
from .cells import detect_encoding

# What spreadsheets save in. Of two that fit equally well, the earlier is taken.
_LEGACY_ENCODINGS = {
    "cp1252": "Windows-1252",
    "gb18030": "GB18030",
    "cp932": "Shift JIS",
    "cp949": "EUC-KR",
    "big5": "Big5",
    "cp1251": "Windows-1251",
}
_SAMPLED_RUNS = 500
_SAMPLED_CHUNKS = 20


def guess_encoding(content: bytes) -> tuple[str, str]:
    """Guess the encoding of text that is not Unicode. Give it with a warning that says so."""
    import charset_normalizer  # noqa: PLC0415  (most text is Unicode)

    # A table is mostly digits, which would drown the few words that tell.
    runs = re.finditer(rb"[A-Za-z]{0,30}[\x80-\xff][\x40-\xff]{0,200}", content)
    words = [run[0] for run in islice(runs, _SAMPLED_RUNS)]
    encoding = "cp1252"
    # Western words have an accent here and there. Other scripts have no plain letters between.
    if any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        order = list(_LEGACY_ENCODINGS)
        fits = charset_normalizer.from_bytes(b" ".join(words), cp_isolation=order)
        ranked = [
            (fit.chaos, order.index(name)) for fit in fits for name in fit.could_be_from_charset
        ]
        encoding = order[min(ranked, default=(0, 0))[1]]
    return encoding, (
        f"it is not UTF-8, and was read as {_LEGACY_ENCODINGS[encoding]}; "
        "if names look wrong, give --encoding"
    )


def known_encoding(name: str) -> str:
    """Give Python's name for the encoding that the user named."""
    try:
        "a".encode(name)  # `lookup` alone also knows codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise BadInput(f"no encoding is called {name!r}; try utf-8, cp1250 or gbk") from None


def encoding_of(chunks: Callable[[], Iterator[bytes]], named: str | None) -> tuple[str, list[str]]:
    """Give the encoding of a whole text, and a warning if it had to be guessed.

    Each call of `chunks` reads the text from its start.
    """
    chosen = known_encoding(named) if named else detect_encoding(next(chunks(), b"")[:512])
    try:
        for _ in codecs.iterdecode(chunks(), chosen):
            pass
    except UnicodeError:
        if named:
            raise BadInput(f"it is not in the encoding {named}") from None
        telling = (chunk for chunk in chunks() if not chunk.isascii())
        guessed, warning = guess_encoding(b"".join(islice(telling, _SAMPLED_CHUNKS)))
        return guessed, [warning]
    return ("utf-8-sig" if chosen == "utf-8" else chosen), []


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Give the text, and a warning if its encoding had to be guessed."""
    chosen, warnings = encoding_of(lambda: iter([content]), encoding)
    return content.decode(chosen, errors="replace").removeprefix("\ufeff"), warnings
