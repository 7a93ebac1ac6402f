"""The cores and the memory that this process may use. The core asks here too.

Nothing is kept between calls, since affinity and quotas change while a process lives.
"""

from __future__ import annotations

import itertools
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from pathfolio._base import cgroups


class Resources(NamedTuple):
    """The most threads, and a function that raises to stop the call."""

    threads: int | None = None
    poll: Callable[[], None] | None = None


ALL_RESOURCES = Resources()


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Not every cluster enforces what it grants.
    granted = _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE") or math.inf
    return max(1, int(min(allowed or 1, granted, *cgroups.cores())))


def spreader() -> Callable[[], None]:
    """Each thread that calls this moves to the next core, and is then as free as it was.

    In a virtual machine, Linux can leave new threads on one core for a good part of a second.
    """
    turns = itertools.count()

    def move() -> None:
        with suppress(AttributeError, OSError):
            allowed = sorted(os.sched_getaffinity(0))
            os.sched_setaffinity(0, [allowed[next(turns) % len(allowed)]])
            os.sched_setaffinity(0, allowed)

    return move


def total_memory() -> float:
    """In bytes. Windows does not say, and raises MemoryError in good time."""
    return min(limit for limit, _ in _memory())


def free_memory() -> float:
    """How many more bytes the process can fill."""
    return max(0, min(limit - used for limit, used in _memory()))


def _memory() -> Iterator[tuple[float, float]]:
    """Each limit, and how much of it is used."""
    physical = math.inf
    with suppress(AttributeError, OSError, ValueError):
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    sizes = cgroups.read("/proc/meminfo") + cgroups.read("/proc/self/status")

    def size(name: str) -> int:
        return 1024 * sum(map(int, re.findall(rf"(?m)^{name}:\s*(\d+) kB", sizes)))

    yield physical, physical - size("MemAvailable") if "MemAvailable" in sizes else 0
    yield from cgroups.memory()
    if mebibytes := _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE"):
        yield mebibytes << 20, size("RssAnon")
    if sys.platform != "win32":
        import resource

        for kind, used in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit, size(used)


def _slurm(name: str) -> int:
    """0 where the job has no such limit."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0
