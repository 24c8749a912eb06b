"""HTTP with timeouts and retries, where the token reaches Earthdata's hosts and no other.

NASA's earthaccess and python-cmr set no timeouts and do not check what they download.
"""

import os
import re
import threading
import time
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from typing import TypeVar
from urllib.parse import unquote, unquote_plus

import httpx
import socksio
import tenacity

from ..errors import AodlakeError, UsageError
from ..version import __version__
from .credentials import LOGIN_HOST, Login, find_login, is_usable_token

T = TypeVar("T")

EARTHDATA_DOMAINS = (
    "earthdata.nasa.gov",
    "earthdatacloud.nasa.gov",
    "eosdis.nasa.gov",
    "asdc.larc.nasa.gov",
    "sips-data.ssec.wisc.edu",  # NASA's Atmosphere SIPS, which has near-real-time VIIRS
)
ATTEMPTS = 5
FIRST_WAIT = 1.0  # seconds, doubled at each attempt
LONGEST_WAIT = 300.0
TIMEOUT = httpx.Timeout(190, connect=20)  # CMR gives a search up to 180 s
_MAX_REDIRECTS = 10
_LICENCE_PATH = "/profiles/licenses"  # where LAADS sends those who have yet to accept one
_ANY_TOKEN, _NEW_TOKEN = "/api/users/find_or_create_token", "/api/users/token"


class FetchError(AodlakeError):
    """A failed request. Unless it is `Transient`, trying again would not help."""


class NotAuthorised(FetchError):
    """A refusal of access, after which no other download would succeed either."""


class TokenRefused(NotAuthorised):
    """A refusal that a new token might cure."""


class Forbidden(FetchError):
    """A refusal of one file, which says nothing of the others."""


class ComeBackLater(FetchError):
    """A server's request for a longer wait than we sit out."""


class Transient(FetchError):
    """A failure that may pass, so that the request is worth trying again."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


def is_earthdata(url: httpx.URL) -> bool:
    is_theirs = any(f".{url.host}".endswith(f".{domain}") for domain in EARTHDATA_DOMAINS)
    return is_theirs and url.scheme == "https"


def _new_client() -> httpx.Client:
    headers = {"User-Agent": f"aodlake/{__version__}", "Client-Id": "aodlake"}
    try:
        return httpx.Client(timeout=TIMEOUT, headers=headers)
    except OSError:  # ssl.SSLError is one
        name = "SSL_CERT_FILE" if os.environ.get("SSL_CERT_FILE") else "SSL_CERT_DIR"
        raise UsageError(
            f"{name} is {os.environ.get(name)}, which holds no certificates; correct it or unset it"
        ) from None
    except (ValueError, httpx.InvalidURL):  # whose message may quote the proxy's password
        names = sorted(name for name in os.environ if name.lower().endswith("_proxy"))
        raise UsageError(
            f"cannot use the proxy settings in {', '.join(names)}; "
            "a proxy's address starts with http://, https://, socks5:// or socks5h://"
        ) from None


class Transport:
    """An HTTP client that retries, logs in to Earthdata, and keeps secrets out of messages."""

    def __init__(
        self, token: str | None, trusted_origins: Collection[str] = (), login_url: str | None = None
    ) -> None:
        self._token, self._trusted, self._login_url = token, trusted_origins, login_url
        self._secrets = [token]
        self._refusal: NotAuthorised | None = None
        self._login_lock = threading.Lock()
        self.stopped = threading.Event()
        self._confirmed: str | None = None  # a token that Earthdata Login has given us
        self._not_before = 0.0  # on the monotonic clock, for every thread
        self._client = _new_client()

    def close(self) -> None:
        self._client.close()

    def scrub(self, text: str) -> str:
        """Mask the tokens and the password in what a server said, since it may echo them."""
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "***")
        return text

    def _is_trusted(self, url: httpx.URL) -> bool:
        return is_earthdata(url) or f"{url.scheme}://{url.netloc.decode()}" in self._trusted

    def authorised(self, url: str, attempt: Callable[[], T]) -> T:
        """Run `attempt` with retries, logging in if there is no token or it is refused.

        A long fetch may outlast several tokens.
        """
        with self._as_our_errors():
            can_log_in = is_earthdata(httpx.URL(url)) or self._login_url is not None
        if can_log_in and self._token is None:
            self._renew(None)
        token = self._token
        try:
            return self.with_retries(attempt)
        except (TokenRefused, Forbidden) as refusal:
            is_the_files_own = isinstance(refusal, Forbidden) and token == self._confirmed
            if is_the_files_own or not (can_log_in and self._renew(token)):
                raise
        return self.with_retries(attempt)

    def _renew(self, refused: str | None) -> bool:
        """Log in to replace a refused token, and say whether there is now another."""
        with self._login_lock:
            if self._refusal:  # trying again could lock the account
                raise self._refusal
            if self._token == refused and (login := find_login()):
                self._secrets.append(login.password)
                try:
                    self._token = self._fresh_token(login, refused)
                except FetchError as error:
                    self._refusal = NotAuthorised(f"cannot log in to Earthdata: {error}")
                    raise self._refusal from None
                self._secrets.append(self._token)
                self._confirmed = self._token
            return self._token != refused

    def _fresh_token(self, login: Login, refused: str | None) -> str:
        """Get a token. On its last day, Earthdata Login may give out one that has expired."""
        token, last_day = self.with_retries(lambda: self._ask_for_token(login, _ANY_TOKEN))
        self._secrets.append(token)
        today = datetime.now(UTC).date()
        # A user may have only two, so one that has days to go is left alone, even if it is refused.
        if last_day <= today if last_day else token == refused:
            try:
                token, _ = self.with_retries(lambda: self._ask_for_token(login, _NEW_TOKEN))
            except FetchError as error:
                if last_day and (last_day < today or token == refused):
                    raise FetchError(
                        f"your token has expired, and no new one was given ({error}); "
                        f"delete it from your profile at {LOGIN_HOST}"
                    ) from None
        return token

    def _ask_for_token(self, login: Login, path: str) -> tuple[str, date | None]:
        url = httpx.URL(self._login_url or f"https://{LOGIN_HOST}").join(path)
        if not self._is_trusted(url):
            raise FetchError(f"{url.host} is not trusted with the password")
        with self._as_our_errors():
            reply = self._client.post(url, auth=(login.user, login.password))
        said = _description(self.scrub(reply.text))
        if path == _NEW_TOKEN and reply.is_client_error:
            raise FetchError(f"{url.host} answered {reply.status_code}{said}")
        if reply.status_code in (401, 403):
            raise FetchError(f"the user name or password in {login.kept_in} was refused{said}")
        self._check_status(reply, is_download=False)
        with suppress(ValueError, TypeError, KeyError):
            if is_usable_token(token := reply.json()["access_token"]):
                return str(token), _day_in(reply.json().get("expiration_date"))
        raise FetchError(f"{url.host} gave no token")

    @contextmanager
    def get(
        self, url: httpx.URL | str, headers: dict[str, str], with_token: bool = False
    ) -> Generator[httpx.Response, None, None]:
        """Open a streamed reply of status 200, or 206 for a range. Redirects are followed here, to judge each host."""
        with self._as_our_errors():
            url = httpx.URL(url)
            for redirects in range(_MAX_REDIRECTS):
                sends_token = with_token and self._is_trusted(url) and self._token
                bearer = {"Authorization": f"Bearer {self._token}"} if sends_token else {}
                with self._client.stream("GET", url, headers=headers | bearer) as reply:
                    if not reply.has_redirect_location:
                        self._check_status(reply, with_token)
                        if (
                            with_token
                            and redirects
                            and "html" in reply.headers.get("content-type", "")
                        ):
                            raise self._refused(reply, f"{url.host} sent a login page")
                        yield reply
                        return
                    url = url.join(reply.headers["location"])
                lacks_login = self._is_trusted(url) and not self._token  # which leads there too
                if with_token and not lacks_login and url.path.startswith(_LICENCE_PATH):
                    page = self.scrub(str(url))
                    raise TokenRefused(f"the data set has a licence to accept first; open {page}")
        cause = "too many redirects"
        raise TokenRefused(f"{cause}; {self._cure()}") if with_token else FetchError(cause)

    def _cure(self) -> str:
        keep = f"keep your login for {LOGIN_HOST} in ~/.netrc"
        return (
            f"renew EARTHDATA_TOKEN, or {keep}"
            if self._token
            else f"{keep}, or set EARTHDATA_TOKEN"
        )

    def _start_of(self, reply: httpx.Response) -> str:
        return self.scrub(next(reply.iter_bytes(2**16), b"").decode(errors="replace"))

    def _refused(self, reply: httpx.Response, cause: str) -> FetchError:
        body, address = self._start_of(reply), self.scrub(str(reply.url))
        cause += _description(f"{body} {address}")
        said = f"{body} {unquote(address)}".replace("\\/", "/")
        if page := re.search(r"resolution_url\W{1,8}(https://[^\s\"'<>]{1,500})", said):
            return NotAuthorised(f"{cause}; accept the data set's terms at {self.scrub(page[1])}")
        if reply.status_code == 403:
            return Forbidden(f"{cause}; if other files fail too, {self._cure()}")
        return TokenRefused(
            f"{cause}; {self._cure()}, and accept the data set's terms in Earthdata Login"
        )

    def _check_status(self, reply: httpx.Response, is_download: bool) -> None:
        status = reply.status_code
        cause = f"{reply.url.host} answered {status} {httpx.codes.get_reason_phrase(status)}"
        if status in (408, 429) or status >= 500:
            raise Transient(cause, _seconds(reply.headers.get("retry-after", "0")))
        if status in (401, 403) and is_download:
            raise self._refused(reply, cause)
        if status == 400:
            said = self._start_of(reply)
            if "<Code>RequestTimeout</Code>" in said:  # S3's way of saying 408
                raise Transient(f"{cause}: RequestTimeout")
            raise FetchError(f"{cause}: {said[:300]}")
        if status == 416:
            raise Transient(f"{cause}, so the file has changed")
        if status != 200 and (status != 206 or "range" not in reply.request.headers):
            raise FetchError(cause)

    @contextmanager
    def _as_our_errors(self) -> Iterator[None]:
        try:
            yield
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise FetchError("the server gave an address that is not HTTP") from None
        except socksio.SOCKSError as error:
            raise Transient(f"the SOCKS proxy did not answer as one: {error}") from None
        except httpx.RequestError as error:
            cause = self.scrub(str(error)) or type(error).__name__
            raise Transient(f"no complete reply from {error.request.url.host}: {cause}") from None

    def chunks(self, reply: httpx.Response) -> Iterator[bytes]:
        for chunk in reply.iter_bytes():
            if self.stopped.is_set():
                raise FetchError("stopped")
            yield chunk

    def body(self, reply: httpx.Response, most: int) -> bytes:
        """Read a reply of at most so many bytes."""
        body = bytearray()
        for chunk in self.chunks(reply):
            body += chunk
            if len(body) > most:
                raise FetchError(f"{reply.url.host}'s reply is too large")
        return bytes(body)

    def hold_back(self, seconds: float) -> None:
        """Let no thread start a request for so long."""
        self._not_before = max(self._not_before, time.monotonic() + seconds)

    def _sleep(self, seconds: float) -> None:
        if self.stopped.wait(seconds):
            raise FetchError("stopped")

    def with_retries(self, attempt: Callable[[], T]) -> T:
        def in_its_turn() -> T:
            waited_for = 0.0
            while waited_for != self._not_before:  # another thread may put it off meanwhile
                waited_for = self._not_before
                if (seconds := waited_for - time.monotonic()) > 0:
                    self._sleep(seconds)
            try:
                return attempt()
            except Transient as error:
                if error.retry_after > LONGEST_WAIT:
                    asked = f"{error}, and asks for {error.retry_after:,.0f} s; try later"
                    raise ComeBackLater(asked) from None
                self.hold_back(error.retry_after)
                raise

        return tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(Transient),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            wait=tenacity.wait_exponential(FIRST_WAIT) + tenacity.wait_random(0, FIRST_WAIT),
            sleep=self._sleep,
            reraise=True,
        )(in_its_turn)


def _description(said: str) -> str:
    """Give Earthdata's own reason, from a JSON body or an address, in brackets."""
    if found := re.search(r'"error_description"\s*:\s*"((?:\\.|[^"\\]){1,300})', said):
        return f" ({found[1]})"
    found = re.search(r"[?&]error_description=([^&\s]{1,300})", said)
    return f" ({unquote_plus(found[1])})" if found else ""


def _day_in(expiration_date: object) -> date | None:
    with suppress(ValueError):
        return datetime.strptime(str(expiration_date), "%m/%d/%Y").date()
    return None


def _seconds(retry_after: str) -> float:
    """Give the wait that Retry-After asks for, whether as seconds or as a date."""
    try:
        if retry_after.strip().isdigit():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0
