"""Checking the steps that a module chooses for itself: their error must fall with rtol."""

from __future__ import annotations

import numpy as np

from fdgen.verification.runs import SolveFailed, Solver, State
from fdgen.verification.study import Check

TOLERANCES, TIGHTEST = (1e-3, 1e-5, 1e-7), 1e-9
STEPS = 64
SMALL = 1e-6  # an error that need fall no further, as a share of a field's size


def tolerance_check(solver: Solver, n: int, prefix: str = "") -> Check:
    """The errors are taken against a tight run, and that against steps of a given length."""
    title = f"{prefix}steps chosen by their error".capitalize()
    try:
        steps = max(STEPS, solver.fewest_steps(n))
        coarse, fine = solver.state(n, steps), solver.state(n, 2 * steps)
        tight, method = solver.controlled(n, TIGHTEST)
        errors = [_gap(solver.controlled(n, rtol)[0], tight) for rtol in TOLERANCES]
    except SolveFailed as failure:
        return Check(title, "not measured", str(failure))
    pairs = (
        f"{e:.0e} at rtol = {r:g}" for e, r in zip(errors, TOLERANCES, strict=True)
    )
    found, reason = f"by {method}, the error is {', '.join(pairs)}", ""
    if errors[-1] > max(errors[0] / 10, SMALL):
        reason = f"With no dt, the error of {method} does not fall with rtol."
    elif (gap := _gap(tight, fine)) > 2 * _gap(coarse, fine) + 10 * SMALL:
        reason = (
            f"With no dt, the result of {method} differs from that of short fixed steps "
            f"by {gap:.2g} of its size."
        )
    return Check(title, found, reason)


def _gap(state: State, reference: State) -> float:
    """The largest difference in any field, as a share of that field's size."""
    return max(
        float(np.abs(state.fields[name] - values).max() / (np.abs(values).max() or 1))
        for name, values in reference.fields.items()
    )
