"""Opening files whose paths the HDF4 library cannot take."""

import shutil
import tempfile
import uuid
from contextlib import ExitStack, chdir
from pathlib import Path

from pyhdf.SD import SD, SDC

from ... import machine


def _is_usable(path: str) -> bool:
    """Say whether the library can take a path: only a short one, in UTF-8, or on Windows ASCII."""
    try:
        return len(path.encode("ascii" if machine.IS_WINDOWS else "utf-8")) < 1000
    except UnicodeEncodeError:
        return False


def _open_within(folder: Path, name: str, mode: int) -> SD:
    """Open a file by its name alone, from within its folder.

    Even the temporary folder's path may hold a user's accented name.
    """
    with chdir(folder):
        return SD(name, mode)


def _plain_name() -> str:
    return f"{uuid.uuid4().hex}.hdf"  # the library takes two open files of one name for the same


def open_for_reading(path: str, cleanup: ExitStack) -> SD:
    if _is_usable(path):
        return SD(path)
    stand_in = Path(cleanup.enter_context(tempfile.TemporaryDirectory()), _plain_name())
    try:
        stand_in.symlink_to(Path(path).absolute())
    except OSError:  # Windows lets few users make links
        shutil.copyfile(path, stand_in)
    return _open_within(stand_in.parent, stand_in.name, SDC.READ)


def create(path: Path, cleanup: ExitStack) -> SD:
    """Create an HDF4 file at any path. End it before `cleanup` closes."""
    if _is_usable(str(path)):
        return SD(str(path), SDC.WRITE | SDC.CREATE)
    stand_in = path.with_name(_plain_name())
    created = _open_within(path.parent, stand_in.name, SDC.WRITE | SDC.CREATE)
    cleanup.callback(stand_in.replace, path)
    return created
