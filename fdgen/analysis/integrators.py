"""What can be said of the methods that go by an estimate of their error."""

from __future__ import annotations

from fdgen.calculus.stiffness import methods_of
from fdgen.discretize.system import System

_ABOUT = {
    "etdrk4": "exponential Runge-Kutta steps of order 4",
    "rkj4": "Runge-Kutta-Jacobi steps of order 4",
    "rkc2": "Runge-Kutta-Chebyshev steps of order 2",
    "rk43": "classical Runge-Kutta steps of order 4",
    "bdf": "backward differences of orders 1 to 5",
}
_WITH_A_GIVEN_STEP = {
    "etdrk4": (
        "etdrk4 takes the linear terms with the highest derivatives exactly, so those set "
        "no step limit and add no error in time. The constant C_time depends on the other terms."
    ),
    "rkj4": (
        "rkj4 takes as many stages as make diffusion stable, up to 40, and cuts a step that "
        "needs more. The constant C_time depends on their number."
    ),
    "rkc2": (
        "rkc2 takes as many stages as make diffusion stable, so that sets no step limit. "
        "The constant C_time depends on their number."
    ),
    "bdf": "With a given dt, bdf keeps to order 2, and that formula is analysed here.",
}


def in_words(system: System, methods: tuple[str, ...]) -> str:
    """Which of `methods` a run takes, as the end of a sentence."""
    named = [f"{name} ({_ABOUT[name]})" for name in methods]
    if system.integrator != "auto":
        return named[0]
    words = f"{', '.join(named[:-1])} or " * (len(named) > 1) + named[-1]
    return (
        words
        + ", whichever is the cheapest" * (len(named) > 1)
        + ", and failing that TR-BDF2"
    )


def integrator_notes(system: System) -> list[str]:
    methods = methods_of(system)
    if not methods:
        return []
    notes = [f"With no dt, the error is controlled, by {in_words(system, methods)}."]
    if system.integrator == "auto":
        notes.append(
            "With a given dt the steps are TR-BDF2's, which are analysed here."
        )
    return notes + [
        note for name, note in _WITH_A_GIVEN_STEP.items() if name == system.integrator
    ]
