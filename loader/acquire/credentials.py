"""Where users keep their Earthdata token, or their user name and password."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import UsageError
from . import netrc

LOGIN_HOST = "urs.earthdata.nasa.gov"


@dataclass(frozen=True)
class Login:
    user: str
    password: str = field(repr=False)
    kept_in: str


def is_usable_token(token: object) -> bool:
    """Say whether a token can go in a header. httpx would quote a bad one in its error."""
    return isinstance(token, str) and bool(re.fullmatch(r"[\x21-\x7e]+", token))


def find_token() -> str | None:
    token = os.environ.get("EARTHDATA_TOKEN", "").strip()
    if token and not is_usable_token(token):
        raise UsageError("EARTHDATA_TOKEN holds spaces or odd characters; copy it again")
    return token or None


def find_login() -> Login | None:
    user, password = (os.environ.get(f"EARTHDATA_{name}") for name in ("USERNAME", "PASSWORD"))
    if user and password:
        return Login(user, password, "EARTHDATA_USERNAME and EARTHDATA_PASSWORD")
    named = os.environ.get("NETRC")
    for path in [Path(named)] if named else [Path.home() / ".netrc", Path.home() / "_netrc"]:
        try:
            fields = netrc.entry(path.expanduser().read_bytes(), LOGIN_HOST)
        except FileNotFoundError:
            continue
        if fields is not None:
            for lacking in [key for key in ("login", "password") if not fields.get(key)][:1]:
                raise UsageError(f"{path} has no {lacking} for {LOGIN_HOST}; add it to that entry")
            return Login(fields["login"], fields["password"], str(path))
    return None
