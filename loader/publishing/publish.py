"""One `aodlake publish`, to either kind of target."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..ask.session import open_session
from ..ask.warnings.cut import warn_of_cuts
from ..errors import UsageError
from ..options import PathLike
from ..products import TABLES
from ..progress import Observer
from . import single_file
from .contents import gather
from .ownership import Publisher
from .tables import PublishReport, Series

DEFAULT_SCHEMA = "aodlake"


def publish_tables(
    target: str,
    warehouse: PathLike | None,
    schema: str | None,
    series: Sequence[Series],
    replaces: bool,
    observer: Observer,
) -> PublishReport:
    address = re.fullmatch(r"postgres(?:ql)?(?:\+\w+)?://(.*)", target, re.DOTALL | re.IGNORECASE)
    if not address and ("://" in target or not target.lower().endswith(".duckdb")):
        # It is not repeated, since it may hold a password.
        raise UsageError(
            "the target must be an address that begins postgresql://, or a file that ends .duckdb"
        )
    if schema is not None and not address:
        raise UsageError("a schema is for PostgreSQL")
    with open_session(warehouse) as runner:
        warn_of_cuts(runner.only_some_places(), TABLES)
        publisher = Publisher.of(runner, replaces)
        if address:
            from .postgres import publish  # noqa: PLC0415  (the postgres extra)

            chosen = DEFAULT_SCHEMA if schema is None else schema
            return publish(
                f"postgresql://{address[1]}",
                chosen,
                publisher,
                lambda: gather(runner, series),
                observer,
            )
        return single_file.write(
            Path(target).expanduser(), publisher, gather(runner, series), observer
        )
