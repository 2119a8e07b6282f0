"""A run on all ranks: its callback, and going on from any kind of earlier result."""

import os
from typing import Any

import numpy as np

from ..core.arguments import _require
from ..core.fields import _anywhere, _checked_start
from ..core.types import Array, _Callback, _Steps
from ..slots import _FIELDS, Solution
from ..time.march import _last_stored, _march
from .ranks import _agree, _broadcast, _everyone, _together
from .results import _axes_path, _Block, _block_axes, _result_on_ranks
from .slots import _RENAMED, _Problem


def _march_on_ranks(
    problem: _Problem,
    steps: _Steps,
    t_eval: Any,
    callback: _Callback | None,
    restart: Any,
) -> Solution | None:
    """A rank may lack the `callback`, but all stop or fail together."""

    def watch(t: float, fields: dict[str, Array]) -> bool:
        with _together():
            stops = callback is not None and callback(t, fields) in (True,)
        return _anywhere(stops)

    with problem.ending:
        return _march(problem, steps, t_eval, watch, restart, _result_on_ranks)


def _start_on_ranks(problem: _Problem, restart: Any) -> tuple[float, Array]:
    """The start, or the end of `restart`: a result of any kind, or a saved file's path."""
    given, patch = _everyone(restart is not None), problem.patch
    if not given.any():
        return problem.span[0], problem.initial()
    last: Any = None
    with _together():
        if isinstance(restart, str | os.PathLike):
            restart = _opened(os.fspath(restart))
        if isinstance(restart, _Block):
            last = _last_level(restart, _block_axes(problem), ())
        elif restart is not None:
            last = _last_level(
                restart, problem.axes, patch.block if given.all() else ()
            )
    if given.all():
        t, fields = last
    else:  # a gathered result, which only rank 0 has
        t, fields = _broadcast(last, int(given.argmax()))
        is_whole = fields.shape[1:] == tuple(map(len, problem.axes.values()))
        _require(is_whole, "restart must be a whole result, or a block on every rank.")
        fields = fields[(..., *patch.block)]
    _agree({"The time of restart": t})
    without_repeats = fields[(..., *map(slice, patch.own_grid))]
    return t, without_repeats.reshape(problem.shape).copy()


def _opened(path: str) -> dict[str, Array]:
    """The axes and the fields in a file from `save`. Only what is used will be read."""
    fault = f"restart is {path!r}, but a path must be that of a .npy file from `save`."
    _require(path.endswith(".npy"), fault)
    stored, axes = np.load(path, mmap_mode="r"), np.load(_axes_path(path))
    names = {identifier: name for name, identifier in _RENAMED.items()}
    fields = {name: stored[name] for name in stored.dtype.names or ()}
    return {names.get(key, key): axes[key] for key in axes} | fields


def _last_level(
    restart: Any, axes: dict[str, Array], block: tuple[slice, ...]
) -> tuple[float, Array]:
    """The last time of a result on these `axes`, and a `block` of each field then."""
    t, fields = _last_stored(
        restart, _FIELDS, axes, lambda last: np.array([a[block] for a in last], float)
    )
    return t, _checked_start(fields)
