"""Clocks and scales."""

import ctypes
import os
import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from cases import ROOT
from library import FORCED_SIMD, Library

T = TypeVar("T")

# Work is repeated for this long. More steadies the figures, and lengthens the run.
SECONDS_OF_REPEATS = 0.2
# Work that takes under a second runs at least this often.
LEAST_RUNS = 3


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """The processor seconds of the quickest repeat, which the rest of the machine disturbed least; and the result."""
    best, runs, stop = float("inf"), 0, time.thread_time() + SECONDS_OF_REPEATS
    while True:
        start = time.thread_time()
        result = work()
        end = time.thread_time()
        best, runs = min(best, end - start), runs + 1
        if end > stop and (runs >= LEAST_RUNS or best > 1):
            return best, result


def seconds(work: Callable[[], object]) -> float:
    return timed(work)[0]


class Scales(Library):
    """A second copy of the library, linked with heap.c, that counts its memory. It is never timed."""

    def __init__(self) -> None:
        super().__init__(ROOT / "target/benches/libhestondg-counted.so")
        self.c.heap_peak.restype = ctypes.c_size_t

    def weighed(self, work: Callable[[], T]) -> tuple[float, T]:
        """The most megabytes that the library held during `work`, beyond what it held before; and the result."""
        self.c.heap_restart()
        result = work()
        return self.c.heap_peak() / 1e6, result


def machine() -> str:
    """The processor and the SIMD level. A virtual machine's name is often vague, so the family and model follow it."""
    info = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    if "cpu family" not in info:
        return f"{platform.machine()}, one core of {os.cpu_count()}"
    flags = info["flags"].split()
    widest = "avx512" if "avx512vl" in flags else "avx2" if "avx2" in flags else "scalar"
    level = f"{FORCED_SIMD} forced" if FORCED_SIMD else widest
    name = f"{info['model name']} (family {info['cpu family']}, model {info['model']})"
    return f"{name}, {level}, one core of {os.cpu_count()}"
