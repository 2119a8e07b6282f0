"""The names that differ from kernel to kernel, with their types."""

from collections.abc import Callable
from typing import Any

from scipy import sparse

from ..core.types import Linear

# Fewer updates of a node than this are not worth waking a thread.
_THREAD_WORK: int
# How many layers of the first axis a node reads on each side, and how many a wall does.
_LAYERS_READ: tuple[int, int]
# The same for the second axis.
_LINES_READ: tuple[int, int]
# The places of the fields, with each unknown and its rate exchanged.
_EXCHANGED: list[int]

_layers: Callable[..., None]  # the compiled pass over some layers of the first axis
_level: Callable[..., None]  # a whole step on them
_tiling: Callable[[tuple[int, ...], int], tuple[int, list[Any]]]
_later_levels: Callable[..., None]
_inner_turns: Callable[..., None]
_kernel_matrix: Callable[[Linear, tuple[int, ...]], sparse.csr_matrix]


def __getattr__(name: str) -> None:
    """Lets the library be imported as it stands, for its tests to fill what they need."""
    if name not in __annotations__:
        raise AttributeError(name)
