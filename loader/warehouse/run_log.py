"""The log behind the views `runs`, `failures` and `changes`: a JSON object a line, a file a day.

It is copied and published with the data, so it names no folder and keeps no credential.
"""

import json
import os
import re
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePath

from ..errors import one_line
from .layout import Warehouse

EMPTY_LOG = "empty.jsonl"  # keeps the views' glob from being empty
_SECRETS_OF_ADDRESS = re.compile(r"(?<=://)\S*@|(?<=\S)\?\S+")
_PATH = re.compile(r"(?<![\w./:])(?:[A-Z]:)?(?:[/\\][^\s/\\:;,'\")]+)+")


def now() -> str:
    return datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="microseconds")


def start_log(warehouse: Warehouse) -> None:
    if not (warehouse.log / EMPTY_LOG).exists():
        warehouse.make_folder(warehouse.log)
        (warehouse.log / EMPTY_LOG).touch()
        warehouse.share(warehouse.log / EMPTY_LOG)


def name_of(path: str) -> str:
    """Give what the log calls an input: a file's name, and nothing of a folder or an address."""
    if "://" in path:
        return "an address"
    own = PurePath(path)
    return own.name if own.suffix and not Path(path).is_dir() else "a folder"


def without_folders(text: str, *known: PurePath) -> str:
    """Cut a message's paths down to names. Only of a `known` folder is it sure where it ends."""
    for folder in (str(each) for each in known if each.is_absolute() and each.name):
        text = text.replace(f"{folder}{os.sep}", "").replace(folder, "a folder")
    return _PATH.sub(lambda path: name_of(path[0]), _SECRETS_OF_ADDRESS.sub("", text))


class RunLog:
    def __init__(self, warehouse: Warehouse) -> None:
        self._root = warehouse.root
        self._path = warehouse.log / f"{now()[:10]}.jsonl"
        self._path.open("ab").close()
        warehouse.share(self._path)
        self.run_id = uuid.uuid4().hex[:12]

    def fail(self, name: str, reason: str, is_damaged: bool = False, *folders: PurePath) -> None:
        reason = one_line(without_folders(reason, self._root, *folders))
        self.write("failure", name=one_line(name), reason=reason, is_damaged=is_damaged)

    def note_error(self, reason: str) -> None:
        """Log what went wrong with the run as a whole."""
        self.write("error", reason=one_line(without_folders(reason, self._root)))

    def write(self, event: str, **fields: object) -> None:
        line = json.dumps({"run_id": self.run_id, "event": event, "logged_at": now(), **fields})
        with self._path.open("a+b") as log:
            if log.tell():
                log.seek(-1, os.SEEK_END)
                if log.read(1) != b"\n":  # a kill or a full disk cut the last line short
                    line = "\n" + line
            log.write(line.encode() + b"\n")


@contextmanager
def logged_run(
    warehouse: Warehouse, inputs: str, counts: Callable[[], Mapping[str, int]]
) -> Iterator[RunLog]:
    """Log the block as one run. `inputs` says what it was given, and `counts` how far it has come."""
    start_log(warehouse)
    log = RunLog(warehouse)
    log.write("start", inputs=inputs)
    try:
        yield log
    except BaseException as error:
        reason = one_line(without_folders(str(error), warehouse.root)) or "interrupted"
        with suppress(OSError):  # the disk may be full
            log.write("abort", reason=reason, **counts())
        raise
    log.write("end", **counts())


def damaged_inputs(warehouse: Warehouse, days: int) -> Iterator[str]:
    """Yield the names of inputs found damaged, in the last `days` days that had a load."""
    for path in sorted(warehouse.log.glob("[0-9]*.jsonl"))[-days:]:
        for line in path.read_bytes().splitlines():
            with suppress(ValueError, KeyError):  # a kill can cut a line short
                if b'"failure"' in line and (event := json.loads(line)).get("is_damaged"):
                    yield event["name"]
