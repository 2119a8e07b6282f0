"""The time and the memory that a search may take."""

from __future__ import annotations

import math
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

SECONDS = 60.0
BYTES = 4e9
OVERHEAD = 1000  # a step or a solve costs at least as much as this many nodes


class Stop(Exception):
    """The search cannot go on. The text says why, as a clause."""


class Budget:
    def __init__(
        self, seconds: float | None, memory: float | None, dimensions: int
    ) -> None:
        self.seconds = SECONDS if seconds is None else seconds
        self.memory = min(BYTES, _installed() / 2) if memory is None else memory
        # Factorizations in 2-D and 3-D cost more than in proportion to the nodes.
        self._power = 1.0 if dimensions == 1 else 1.2
        self._began, self._peak = time.monotonic(), _peak_memory()
        self._node_bytes = 0.0  # as measured

    @property
    def spent(self) -> float:
        return time.monotonic() - self._began

    @property
    def left(self) -> float:
        return self.seconds - self.spent

    def growth(self, known: int, nodes: int) -> float:
        """How many times longer a step takes on `nodes` than on the `known` number."""
        return float(((nodes + OVERHEAD) / (known + OVERHEAD)) ** self._power)

    def measure(self, nodes: int) -> None:
        """Take note of what the finest run so far has added to the process's memory."""
        if (added := _peak_memory() - self._peak) > 2e8:
            self._node_bytes = added / nodes

    def objection(self, seconds: float, nodes: int, node_bytes: float) -> str | None:
        """Why a run cannot be afforded, if it cannot."""
        if (needed := nodes * max(node_bytes, self._node_bytes)) > self.memory:
            return (
                f"would take about {needed / 1e9:.2g} GB, and max_memory is "
                f"{self.memory / 1e9:.2g} GB"
            )
        if seconds > max(self.left, 0):
            return (
                f"would take about {_rounded(seconds)} s, and "
                f"{_rounded(max(self.left, 0))} s of max_seconds = {self.seconds:g} are left"
            )
        return None


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _installed() -> float:
    """The memory of the machine, or of its container."""
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):  # as on Windows
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)


def _peak_memory() -> float:
    if sys.platform == "win32":
        return 0.0
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return float(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
