"""Complex equations that hold a modulus or a conjugate, as real ones of twice the size."""

import numpy as np

from ..core.types import Array, Linear
from ..slots import _FIELDS, _invert, _Problem


def _inverse_by_parts(apply: Linear, problem: _Problem) -> Linear:
    """The inverse of a function that is linear in the real and imaginary parts."""
    count = len(_FIELDS)

    def split(state: Array) -> Array:
        fields = [state[k] for k in range(count)] if count > 1 else [state]
        return np.stack(
            [part(field) for part in (np.real, np.imag) for field in fields]
        )

    def join(parts: Array) -> Array:
        state = parts[:count] + 1j * parts[count:]
        return state if count > 1 else state[0]

    doubled = problem._replace(shape=(2 * count, *problem.shape[count > 1 :]))
    inverse = _invert(lambda parts: split(apply(join(parts))), doubled)
    return lambda rows: join(inverse(split(rows)))
