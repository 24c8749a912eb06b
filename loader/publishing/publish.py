"""One `aodlake publish`, to either kind of target."""

import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ..catalog import build
from ..errors import UsageError
from ..options import PathLike
from ..progress import Observer
from ..query.runner import Runner
from ..query.session import open_warehouse
from . import single_file
from .tables import PublishReport, Series, gather

DEFAULT_SCHEMA = "aodlake"


def publish_tables(
    target: str,
    warehouse: PathLike | None,
    schema: str | None,
    series: Sequence[Series],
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
    plan = open_warehouse(warehouse, refusing="any fault").plan
    with closing(build.connect(plan, attach=True)) as connection:
        build.hide_progress_bar(connection)
        runner = Runner(connection, plan.warehouse)
        if address:
            from .postgres import publish  # noqa: PLC0415  (the postgres extra)

            chosen = DEFAULT_SCHEMA if schema is None else schema
            return publish(
                f"postgresql://{address[1]}", chosen, lambda: gather(runner, series), observer
            )
        return single_file.write(Path(target).expanduser(), gather(runner, series), observer)
