"""Reading a .netrc file as curl does.

Python's own reader drops the backslashes of a password, and fails on a byte order mark or on a
comment after a blank line.
"""

import re
from collections.abc import Iterator

from ..formats.text.encodings import decode

_WORD = re.compile(r'"((?:\\.|[^"\\])*)"(?=\s|$)|(\S+)')
_KEYS = {"machine": "machine", "login": "login", "user": "login", "password": "password"}
_KEYS |= {"account": "account", "macdef": "macdef"}


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """Yield each keyword with its value. `default` is the machine without a name."""
    key, is_in_macro = None, False
    for line in text.splitlines():
        if is_in_macro:  # which ends at a blank line
            is_in_macro = bool(line.strip())
            continue
        for n, found in enumerate(_WORD.finditer(line)):
            word = found[2] or re.sub(r'\\(["\\])', r"\1", found[1])
            # A value may stand on the next line, unless that starts something new.
            if key and not (
                n == 0 and found[2] and (word in (*_KEYS, "default") or word[0] == "#")
            ):
                yield key, word
                key, is_in_macro = None, key == "macdef"
            elif word.startswith("#"):
                break
            else:
                key = _KEYS.get(word.lower())
                if word == "default":
                    yield "machine", ""


def entry(content: bytes, host: str) -> dict[str, str] | None:
    """Give the fields of a host's last entry. The entry `default` is for other servers."""
    found, fields = None, dict[str, str]()
    for key, value in _pairs(decode(content, None)[0]):
        if key == "machine":
            fields = {}
            found = fields if value.lower() == host else found
        else:
            fields[key] = value
    return found
