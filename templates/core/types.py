"""The names of the types that all modules share."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

Array = np.ndarray
Data = float | Array | Callable[..., Any] | None
Intervals = int | Sequence[int]
Linear = Callable[[Array], Array]
_Callback = Callable[[float, dict[str, Array]], Any]
# Takes (time, state, signed dt) to a new array with the next state.
_Step = Callable[[float, Array, float], Array]
# The same, and an estimate of that state's error.
_Attempt = Callable[[float, Array, float], tuple[Array, Array]]
# Takes (time, state, end) to the time and the state after each step.
_Steps = Callable[[float, Array, float], Iterator[tuple[float, Array]]]
# The same, with the longest step allowed as a last argument.
_Pace = Callable[[float, Array, float, float], Iterator[tuple[float, Array]]]
