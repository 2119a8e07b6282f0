"""Passing values and errors between the ranks, so that all act alike."""

import contextlib
import functools
import os
import pickle
import sys
import time
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..core.arguments import _require
from ..core.types import Array


@functools.lru_cache(maxsize=16)
def _exchange(count: int) -> tuple[Any, Any, Any]:
    own = PETSc.Vec().createMPI((count, None), comm=PETSc.COMM_WORLD)
    return own, *PETSc.Scatter.toAll(own)


def _everyone(values: Any) -> Array:
    """Each rank's `values`, along a new first axis. All ranks must call it."""
    if PETSc.COMM_WORLD.size == 1:
        return np.array([values], float)
    own, scatter, joined = _exchange(np.size(values))
    own.setArray(np.ravel(values).astype(float))
    scatter.scatter(own, joined)
    return joined.getArray(readonly=True).reshape(-1, *np.shape(values)).copy()


def _total(values: Any) -> Any:
    return _everyone(values).sum(axis=0)


def _largest(values: Any) -> Any:
    return _everyone(values).max(axis=0)


def _broadcast(value: Any, root: int = 0) -> Any:
    """The `value` of the rank `root`. Its bytes travel as a vector's entries."""
    packed = pickle.dumps(value) if PETSc.COMM_WORLD.rank == root else b""
    words = np.frombuffer(packed + bytes(-len(packed) % 8)).copy()
    own = PETSc.Vec().createWithArray(words, (len(words), None), comm=PETSc.COMM_WORLD)
    scatter, joined = PETSc.Scatter.toAll(own)
    scatter.scatter(own, joined)
    return pickle.loads(joined.getArray(readonly=True).tobytes())


@contextlib.contextmanager
def _together() -> Iterator[None]:
    """If the block fails on one rank it fails on all, so that none is left waiting.

    The block must not communicate once anything in it can have failed.
    """
    failure = None
    try:
        yield
    except BaseException as error:  # sys.exit too
        failure = error
    for first in np.flatnonzero(_everyone(failure is not None))[:1]:
        shared = _broadcast(_portable(failure), first)
        if PETSc.COMM_WORLD.rank == first and type(shared) is type(failure):
            shared = failure
        else:
            shared.add_note(f"This error arose on rank {first}.")
        raise shared


def _portable(error: BaseException | None) -> BaseException | None:
    """A copy of `error` that other ranks can raise."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return Exception(repr(error))


def _agree(arguments: Mapping[str, Any]) -> None:
    """Refuse arguments that are not the same on all ranks."""

    def summary(value: Any) -> str:
        if callable(value):
            return "a function"
        array = np.asarray(value)
        if array.dtype.kind not in "iuf":
            return repr(value)
        if array.size < 8:
            return str(array.astype(float).tolist())
        return f"an array with the checksum {zlib.crc32(np.ascontiguousarray(array, float).data)}"

    with _together():
        own = {name: summary(value) for name, value in arguments.items()}
    first = _broadcast(own)
    with _together():
        for name, text in own.items():
            _require(
                text == first[name],
                f"{name} is {text} on rank {PETSc.COMM_WORLD.rank}, but {first[name]} on "
                "rank 0. Give every rank the same arguments.",
            )


def _end_all(*error: Any) -> None:
    """Leave at once, so that mpirun ends the ranks that would wait for this one."""
    sys.__excepthook__(*error)
    sys.stdout.flush()
    time.sleep(1)  # for the others to give their messages too
    os._exit(1)
