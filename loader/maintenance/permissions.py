"""Opening up what was written with less access than the warehouse's root has."""

import itertools
import os
import stat
from collections.abc import Iterable

from ..warehouse import tombstones, tree
from ..warehouse.layout import PLACES, SUMMARIES, Warehouse


def less_open_than_the_root(warehouse: Warehouse, tables: Iterable[str], mend: bool) -> int:
    """Count the files and folders that some of the root's readers cannot read.

    With `mend`, give them the root's access. Litter does not count.
    """
    wanted, count = warehouse.root.stat().st_mode, 0
    others = (tombstones.FOLDER, SUMMARIES, PLACES, warehouse.log.name)
    for top in (*tables, *others):
        # Each folder is yielded before it is listed, so one that we own is opened in time.
        for name in itertools.chain([top], tree.everything(warehouse, top)):
            path = warehouse.root / name
            if os.path.exists(path) and not tree.is_litter(name) and path.name != "lost+found":  # noqa: PTH110
                mode = path.stat().st_mode
                if wanted & ~mode & (0o555 if stat.S_ISDIR(mode) else 0o444):
                    count += 1
                    if mend:
                        warehouse.share(path)
    return count
