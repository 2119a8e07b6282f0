"""Sharing a compiled pass over the grid among threads."""

import functools
import itertools
import os
import queue
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numba

from ..core.types import Array
from .slots import _THREAD_WORK, _layers


def _in_threads(new: Array, *others: Any) -> None:
    """One pass over the grid, shared among the threads if it is large."""
    threads = _thread_count(new.size // _THREAD_WORK)
    if threads == 1:
        return _layers(0, len(new), new, *others)
    edges = [k * len(new) // threads for k in range(threads + 1)]
    _at_once(_layers, list(itertools.pairwise(edges)), new, *others)


def _thread_count(most: int) -> int:
    """How many threads to use: as numba would, but from 1 to `most`."""
    if most < 2:
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # not started, and get_num_threads would start it
        return min(vars(numba.config)["NUMBA_NUM_THREADS"], most)
    return min(numba.get_num_threads(), most)


def _at_once(kernel: Callable[..., None], parts: Sequence[Any], *common: Any) -> None:
    """Call `kernel(*part, *common)` for all `parts` at once.

    The threads are Python's, since numba's own survive either no fork or no two callers.
    """
    outcomes: queue.SimpleQueue = queue.SimpleQueue()
    for index, part in enumerate(parts[1:]):
        _worker(os.getpid(), index).put((kernel, (*part, *common), outcomes))
    kernel(*parts[0], *common)
    for _ in parts[1:]:
        if error := outcomes.get():
            raise error


@functools.cache
def _worker(process: int, index: int) -> queue.SimpleQueue:
    """The tasks of a waiting thread. A forked process inherits none, and starts its own."""
    tasks: queue.SimpleQueue = queue.SimpleQueue()

    def attempt(kernel: Callable[..., None], arguments: Any, outcomes: Any) -> None:
        try:
            kernel(*arguments)
            outcomes.put(None)
        except Exception as error:
            outcomes.put(error)

    def serve() -> None:
        while True:
            attempt(*tasks.get())

    threading.Thread(target=serve, daemon=True).start()
    return tasks
