"""What this machine, or the container that we run in, lets us use."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"
WORKER_BYTES = 512 * 2**20  # a worker takes about 300 MB for a dense MAIAC tile
_PLANNER_BYTES = 256 * 2**20


def _cgroups(system: Path) -> list[Path]:
    """List our control groups, of version 1 or 2, and their parents: any may set a limit."""
    folders = []
    with suppress(OSError):
        for line in (system / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = Path(path.lstrip("/"))
            folders += [
                system / "sys/fs/cgroup" / controllers / part for part in (own, *own.parents)
            ]
    return folders


def _limit(folder: Path, *names: str) -> float:
    """Read a limit: a file's number, or the ratio of two.

    It is infinite if a file is unreadable, says "max" or is negative.
    """
    try:
        amount, *period = map(int, " ".join((folder / name).read_text() for name in names).split())
    except (OSError, ValueError):
        return math.inf
    return amount / math.prod(period) if amount > 0 else math.inf


def default_jobs(system: Path = Path("/")) -> int:
    """Give the number of workers: one for each core that we may use, as far as memory allows."""
    cores: float = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    memory = math.inf
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for folder in _cgroups(system):
        cores = min(
            cores,
            _limit(folder, "cpu.max"),
            _limit(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"),
        )
        memory = min(memory, _limit(folder, "memory.max"), _limit(folder, "memory.limit_in_bytes"))
    return max(1, int(min(math.ceil(cores), (memory - _PLANNER_BYTES) / WORKER_BYTES)))
