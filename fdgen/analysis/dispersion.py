"""The frequency that a scheme gives to each wave, beside the one that the equations do."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.fourier import Fourier
from fdgen.analysis.growth import factors_of


def frequencies(
    fourier: Fourier, equations: Fourier, values: dict[Any, Any], phases: Any, dt: float
) -> tuple[Any, Any] | None:
    """(exact, numerical), each indexed [phase, branch]. None if no wave travels.

    `equations` has the exact derivatives. `phases` rise from near 0, one row for each axis.
    Each branch is followed from the longest wave, where it is nearest to the exact one, so
    the spurious factors of a scheme on several levels are left out.
    """
    matrix = equations.matrix(equations.values).xreplace(values)
    entries = sp.lambdify(
        [equations.phases], list(matrix), ["scipy", "numpy"], dummify=True
    )
    parts = np.broadcast_arrays(*entries(phases), phases[0])[:-1]
    rates = np.linalg.eigvals(np.array(parts, complex).T.reshape(-1, *matrix.shape))
    rates = np.take_along_axis(rates, np.argsort(np.abs(rates.imag)), axis=1)
    middle = rates[len(rates) // 4]
    if not np.any(np.abs(middle.imag) > np.abs(middle.real)):
        return None
    factors, branches, seen = factors_of(fourier, values, phases, dt), [], [0.0]
    for branch, speed in enumerate(np.abs(middle.imag)):
        if speed - seen[-1] > 1e-6 * np.abs(middle).max():  # one for both directions
            seen.append(speed)
            own = np.abs(rates[:, branch].imag)
            way = np.sign(rates[0, branch].imag) or 1
            first = np.exp(dt * (rates[:2, branch].real + 1j * way * own[:2]))
            branches.append((own, _followed(factors, first) / dt))
    exact, numerical = np.moveaxis(np.array(branches), 0, -1)
    return exact, numerical


def _followed(factors: Any, first: Any) -> Any:
    """The turn in a step, along the branch of `factors` that begins near the two `first`."""
    found: list[complex] = []
    for k, row in enumerate(factors):
        ahead = first[k] if k < 2 else 2 * found[-1] - found[-2]
        found.append(row[np.abs(row - ahead).argmin()])
    return np.abs(np.unwrap(np.angle(found)))
