"""One `aodlake publish`, to any kind of target."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..ask.session import open_session
from ..ask.warnings.cut import warn_of_cuts
from ..errors import UsageError, argument
from ..options import PathLike
from ..products import TABLES
from ..progress import Observer
from ..warehouse import fs
from . import single_file
from .contents import gather
from .ownership import Publisher
from .tables import PublishReport, Series

DEFAULT_SCHEMA = "aodlake"
_POSTGRES = re.compile(r"postgres(?:ql)?(?:\+\w+)?://(.*)", re.DOTALL | re.IGNORECASE)
_BUCKET = re.compile(r"s3a?://([\w.-]+(?:/[^@?#]*)?)", re.IGNORECASE)


def publish_tables(
    target: str,
    warehouse: PathLike | None,
    series: Sequence[Series],
    observer: Observer,
    *,
    schema: str | None,
    replaces: bool,
    is_delta: bool,
    with_pixels: bool,
) -> PublishReport:
    server, bucket = _POSTGRES.fullmatch(target), _BUCKET.fullmatch(target)
    is_local, is_file = "://" not in target, target.lower().endswith(".duckdb")
    if not (bucket or (is_local and is_file != is_delta) or (server and not is_delta)):
        # It is not repeated, since it may hold a password.
        raise UsageError(
            "the target must be an address that begins postgresql:// or s3://, a file that ends "
            f".duckdb, or a folder with {argument('delta', True)}"
        )
    if schema is not None and not server:
        raise UsageError("a schema is for PostgreSQL")
    if with_pixels and not (is_delta or bucket):
        raise UsageError(f"{argument('pixels', True)} is for Delta Lake")
    with open_session(warehouse) as session:
        warn_of_cuts(session.only_some_places(), TABLES)
        publisher = partial(Publisher.of, session, replaces)
        tables = partial(gather, session, series, with_pixels)
        if server:
            from . import postgres  # noqa: PLC0415  (the postgres extra)

            address, chosen = (
                f"postgresql://{server[1]}",
                DEFAULT_SCHEMA if schema is None else schema,
            )
            return postgres.publish(address, chosen, publisher(), tables, observer)
        if not (bucket or is_delta):
            return single_file.write(Path(target).expanduser(), publisher(), tables(), observer)
        from . import delta  # noqa: PLC0415  (the delta extra)

        address = f"s3://{bucket[1].rstrip('/')}" if bucket else _folder(target)
        return delta.publish(address, publisher, tables, session, observer)


def _folder(target: str) -> str:
    with fs.writing(path := Path(target).expanduser().absolute()):
        path.mkdir(parents=True, exist_ok=True)
    return str(path)
