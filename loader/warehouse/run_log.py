"""The log behind the `runs` and `failures` views: a JSON object a line, a file a day."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from .layout import Warehouse

EMPTY_LOG = "empty.jsonl"  # keeps the views' glob from being empty


def now() -> str:
    return datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="microseconds")


def start_log(warehouse: Warehouse) -> None:
    if not (warehouse.log / EMPTY_LOG).exists():
        warehouse.make_folder(warehouse.log)
        (warehouse.log / EMPTY_LOG).touch()
        warehouse.share(warehouse.log / EMPTY_LOG)


class RunLog:
    def __init__(self, warehouse: Warehouse) -> None:
        self._path = warehouse.log / f"{now()[:10]}.jsonl"
        self._path.open("ab").close()
        warehouse.share(self._path)
        self._run_id = uuid.uuid4().hex[:12]

    def write(self, event: str, **fields: object) -> None:
        line = json.dumps({"run_id": self._run_id, "event": event, "logged_at": now(), **fields})
        with self._path.open("a+b") as log:
            if log.tell():
                log.seek(-1, os.SEEK_END)
                if log.read(1) != b"\n":  # a kill or a full disk cut the last line short
                    line = "\n" + line
            log.write(line.encode() + b"\n")


def damaged_inputs(warehouse: Warehouse, days: int) -> Iterator[str]:
    """Yield the paths of inputs found damaged, in the last `days` days that had a load."""
    for path in sorted(warehouse.log.glob("[0-9]*.jsonl"))[-days:]:
        for line in path.read_bytes().splitlines():
            with suppress(ValueError):  # a kill can cut a line short
                if b'"failure"' in line and (event := json.loads(line)).get("is_damaged"):
                    yield event["path"]
