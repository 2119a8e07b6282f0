"""The symbols that fdgen adds to the user's own."""

import sympy as sp

from fdgen.errors import SpecError


def step(axis: sp.Symbol) -> sp.Symbol:
    """The grid step along `axis`, or the time step: dx for x, dt for t."""
    return sp.Symbol(f"d{_name(axis, 'step')}", positive=True)


def phase(axis: sp.Symbol) -> sp.Symbol:
    """The angle by which a Fourier mode turns from one node to the next along `axis`."""
    return sp.Symbol(f"theta_{_name(axis, 'phase')}", real=True)


def _name(axis: sp.Symbol, function: str) -> str:
    if not isinstance(axis, sp.Symbol):
        raise SpecError(
            f"fd.{function} received {axis!r}, but expects the symbol of an axis or "
            f"of the time, as in fd.{function}(x)."
        )
    return str(axis.name)
