"""Times rivals against each other in one run, so that noise hits them alike."""

import ctypes
import re
import time
from collections.abc import Callable, Mapping
from pathlib import Path


def race(rivals: Mapping[str, Callable[[], object]], rounds: int = 21) -> dict[str, float]:
    """The best time in seconds of each rival, taking turns, after one call to warm up."""
    best = dict.fromkeys(rivals, float("inf"))
    for run in rivals.values():
        run()
    for _ in range(rounds):
        for name, run in rivals.items():
            # Thread pools spin for a while after a call, on the cores that the next rival needs.
            time.sleep(0.15)
            start = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def report(title: str, seconds: Mapping[str, float], *against: str) -> None:
    """Print each time, and how many times faster it is than each rival in `against`."""
    print(f"\n{title}")
    for name, taken in seconds.items():
        ratios = "".join(f"{seconds[rival] / taken:8.2f}x {rival}" for rival in against)
        print(f"  {name:<44}{taken * 1e3:10.2f} ms{ratios}")


def extra_memory(job: Callable[[], object]) -> int:
    """The bytes by which the job, its result included, raises the resident set. Linux only."""

    def status(field: str) -> int:
        return 1024 * int(
            re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        )

    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = status("VmRSS")
    job()
    return status("VmHWM") - before
