"""Refuse to read where Polars would hang: a fork copies its thread pool but not the threads."""

from __future__ import annotations

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from pathfolio._base.extras import optional
from pathfolio._files.request import Request

POOL_THREAD = re.compile(rb"polars-\d|async-executor")
NOT_EXECUTED = 0x40  # Linux's flag of a process that was forked and runs no new program

_started_by: int | None = None  # the process that has the pool's threads


def start_polars(request: Request, purpose: str) -> None:
    global _started_by
    optional("polars", extra="files", purpose=purpose, strict=True)
    if _started_by not in (None, os.getpid()):
        raise request.error(
            "Polars would hang, because this process was forked after it started its threads. "
            "Use multiprocessing.get_context('spawn'), or read the file before forking"
        )
    _started_by = os.getpid()


def _has_pool(process: int) -> bool:
    """Whether the process runs Polars' threads. Only Linux tells."""
    for name in Path(f"/proc/{process}/task").glob("*/comm"):
        with suppress(OSError):  # the thread has ended
            if POOL_THREAD.match(name.read_bytes()):
                return True
    return False


def _before_fork() -> None:
    global _started_by
    with suppress(OSError):
        if _started_by is None and "polars" in sys.modules and _has_pool(os.getpid()):
            _started_by = os.getpid()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork)
    # The fork may have come before this import.
    with suppress(OSError):
        if "polars" in sys.modules and not _has_pool(os.getpid()):
            _flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
            if _flags & NOT_EXECUTED and _has_pool(os.getppid()):
                _started_by = os.getppid()
