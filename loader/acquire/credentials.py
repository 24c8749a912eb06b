"""Where users keep their Earthdata token, or their user name and password."""

import netrc
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import UsageError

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
            hosts = netrc.netrc(path.expanduser()).hosts
        except FileNotFoundError:
            continue
        except (netrc.NetrcParseError, UnicodeError) as error:  # whose text may quote a password
            where = f" near line {error.lineno}" if hasattr(error, "lineno") else ""
            raise UsageError(
                f"{path} cannot be read{where}; save it as plain text without a byte order mark "
                f"or comments, with the line: machine {LOGIN_HOST} login NAME password WORD"
            ) from None
        if LOGIN_HOST in hosts:  # the entry `default` is for other servers
            user, _, password = hosts[LOGIN_HOST]
            if not (user and password):
                lacking = "password" if user else "login"
                raise UsageError(f"{path} has no {lacking} for {LOGIN_HOST}; add it to that entry")
            return Login(user, password, str(path))
    return None
