"""Refuse a file that won't fit: Polars and the kernel end the process without a word."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from demoframe.errors import DataError

FEWER_COLUMNS = 'Read only the columns you need, such as columns=["v005", "v011", "b3_*"].'

_TRIFLE = 20_000_000
# Room for threads' stacks and the allocator's slack.
_MARGIN = 1.15
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def check_memory(needed: float, cure: str = FEWER_COLUMNS) -> None:
    """Raise unless this many more bytes can be had."""
    if needed > _TRIFLE and needed * _MARGIN > (free := free_memory()):
        raise DataError(
            f"Reading this needs {needed * _MARGIN / 1e9:.2f} GB of memory or more, and "
            f"{free / 1e9:.2f} GB is free. {cure}"
        )


def free_memory() -> int:
    """The least that the machine, a container's cgroup and the process's own limits leave."""
    import psutil

    machine, process = psutil.virtual_memory(), psutil.Process()
    if sys.platform != "linux":
        # macOS and Windows make room on demand, by compressing and by growing their swap.
        return machine.total
    own = process.memory_info()
    room = [machine.available + psutil.swap_memory().free]
    room += [limit - (own.rss - own.shared) for limit in _cgroup_limits()]
    for resource, used in (psutil.RLIMIT_AS, own.vms), (psutil.RLIMIT_DATA, own.data):
        if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
            room.append(limit - used)
    return max(min(room), 0)


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's group and of those above it, in either version of cgroups."""
    for line in _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else []:
        _, controller, path = line.split(":", 2)
        if name := {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller):
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int((_GROUPS / controller / folder / name).read_text())
