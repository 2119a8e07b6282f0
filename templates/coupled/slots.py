"""The names that differ from one coupled module to another, with their types."""

from collections.abc import Callable
from typing import Any

from .. import slots
from ..core.types import Linear

# For each array of the state: the name that it shows under, and that name's axes.
_PIECES: list[tuple[str, tuple[int, ...]]]
# How many of those come first and run along the whole line.
_LINES: int
# How many of them come last, and are uniform sources that let an integral fix a level.
_SLACKS: int
# The axis that is divided into parts.
_DIVIDED: int
# The faces (array, index) whose rows only say that a field's two values at a joint agree.
_DOUBLED: list[tuple[int, Any]]

# The inverse of a linear function on the entries that are not of the border.
_core_inverse: Callable[[Linear, slots._Problem], Linear]
_rate_finder: Callable[[slots._Problem], Callable[..., Any]]


def __getattr__(name: str) -> None:
    """Lets the library be imported as it stands."""
    if name not in __annotations__:
        raise AttributeError(name)
