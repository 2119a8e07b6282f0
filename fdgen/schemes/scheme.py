"""How a problem is to be discretized."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from fdgen.errors import SpecError
from fdgen.schemes.stencils import Stencil
from fdgen.schemes.time import TimeScheme, named
from fdgen.spec.expressions import nearest, read_equality, read_expression
from fdgen.spec.notation import text

ORDERS = (2, 4, 6, 8)
ADVECTION = ("central", "upwind", "weno5")


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """The choice of differences.

    order: the order in space (2, 4, 6 or 8), up to and on the boundary.
    stencils: a chosen stencil for a derivative, as {u.diff(x): fd.stencil(1, [-1, 0])}.
        It may be compact.
    boundary_order: impose conditions by one-sided differences of exactly this order.
    time: a name, or an fd.Theta, fd.RungeKutta or fd.Multistep.
    advection: "central", "upwind" or "weno5".
    grid: {x: expression}, an increasing map of the axis's interval onto itself.
    staggered: {unknown: [axes]}, along which it lives halfway between the nodes.
    difference: your own difference equation, in u.subs(x, x + fd.step(x)) and the like;
        for a system, a list with one for each unknown.
    """

    order: int = 2
    stencils: Mapping[sp.Expr, Stencil] = field(default_factory=dict)
    boundary_order: int | None = None
    time: str | TimeScheme | None = None
    advection: str = "central"
    grid: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    difference: sp.Basic | Sequence[sp.Basic] | None = None
    staggered: Mapping[sp.Expr, Sequence[sp.Symbol]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not _is_whole(self.order, ORDERS):
            raise SpecError(
                f"order is {self.order!r}, but must be 2, 4, 6 or 8. For first order "
                'use advection="upwind", boundary_order=1 or stencils={...}.'
            )
        if not (
            self.boundary_order is None or _is_whole(self.boundary_order, range(1, 9))
        ):
            raise SpecError(
                f"boundary_order is {self.boundary_order!r}, but must be from 1 to 8."
            )
        if self.advection not in ADVECTION:
            raise SpecError(
                f"advection is {self.advection!r}, but must be one of "
                f"{', '.join(ADVECTION)}.{nearest(str(self.advection), ADVECTION)}"
            )
        if isinstance(self.time, str):
            named(self.time, second_order=True)
        elif not (self.time is None or isinstance(self.time, TimeScheme)):
            raise SpecError(
                f'time is {self.time!r}, but must be a name such as "crank-nicolson", '
                "or an fd.Theta, fd.RungeKutta or fd.Multistep."
            )
        stencils = _mapping(self.stencils, "stencils", "{u.diff(x): fd.stencil(...)}")
        for derivative, stencil in stencils.items():
            _check_stencil(derivative, stencil)
        grid = {
            axis: read_expression(mapping, f"The grid for {axis}")
            for axis, mapping in _mapping(self.grid, "grid", "{x: x**2}").items()
        }
        object.__setattr__(self, "order", int(self.order))
        object.__setattr__(self, "stencils", MappingProxyType(stencils))
        object.__setattr__(self, "grid", MappingProxyType(grid))
        object.__setattr__(self, "staggered", MappingProxyType(_staggering(self)))
        if isinstance(self.difference, list):
            object.__setattr__(self, "difference", tuple(self.difference))
        if self.difference is not None:
            for formula in formulas_of(self):
                read_equality(formula, "The difference equation")
            clashes = [
                name for name in ("stencils", "time", "grid") if getattr(self, name)
            ]
            if clashes or self.advection != "central":
                raise SpecError(
                    "A difference equation is the whole scheme, so it cannot be combined "
                    f"with {(clashes or ['advection'])[0]}=. Give one or the other."
                )

    def replace(self, **changes: Any) -> Scheme:
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Scheme, **arguments(self)), ()

    def __hash__(self) -> int:
        return hash((self.order, self.boundary_order, self.advection, self.difference))

    def __repr__(self) -> str:
        plain = arguments(Scheme())
        shown = {k: v for k, v in arguments(self).items() if v != plain[k]}
        return f"Scheme({', '.join(f'{k}={v!r}' for k, v in shown.items())})"


def compact_stencils(
    scheme: Scheme, axis: sp.Symbol | None = None
) -> dict[sp.Expr, Stencil]:
    """Those of the chosen stencils that are compact: all, or those along `axis`."""
    return {
        derivative: stencil
        for derivative, stencil in scheme.stencils.items()
        if stencil.implicit_weights and axis in (None, *derivative.variables)
    }


def order_along(scheme: Scheme, axis: sp.Symbol) -> int:
    """The order to keep at the ends of `axis`. A compact stencil raises it to its own."""
    orders = (int(s.order) for s in compact_stencils(scheme, axis).values())
    return max([scheme.order, *orders])


def formulas_of(scheme: Scheme) -> tuple[sp.Basic, ...]:
    """The user's difference equations, whether they were given singly or as a list."""
    given = scheme.difference
    return given if isinstance(given, tuple) else (given,)


def arguments(record: Any) -> dict[str, Any]:
    """What would make a frozen record again, with its read-only mappings as dicts."""
    given = {
        f.name: getattr(record, f.name) for f in dataclasses.fields(record) if f.init
    }
    return {k: dict(v) if isinstance(v, Mapping) else v for k, v in given.items()}


def _is_whole(value: Any, allowed: Any) -> bool:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    return whole and value in allowed


def _mapping(given: Any, name: str, example: str) -> dict[Any, Any]:
    if not (given is None or isinstance(given, Mapping)):
        raise SpecError(f"{name} is {given!r}, but must be a dict such as {example}.")
    return dict(given or {})


def _staggering(scheme: Scheme) -> dict[sp.Expr, tuple[sp.Symbol, ...]]:
    """The axes of each unknown that has any."""
    found = {}
    for unknown, given in _mapping(scheme.staggered, "staggered", "{u: [x]}").items():
        axes = tuple(given) if isinstance(given, list | tuple) else (given,)
        if not all(isinstance(axis, sp.Symbol) for axis in axes):
            raise SpecError(
                f"staggered gives {text(unknown)} the axes {given!r}, but they must be a "
                "list of symbols, such as [x]."
            )
        if axes:
            found[unknown] = tuple(dict.fromkeys(axes))
    others = {
        "stencils": bool(scheme.stencils),
        "boundary_order": scheme.boundary_order is not None,
        "advection": scheme.advection != "central",
        "difference": scheme.difference is not None,
    }
    for name in filter(others.get, others) if found else ():
        raise SpecError(
            f"staggered= is not supported together with {name}=. A staggered grid has "
            "central differences of its own, which order= chooses."
        )
    return found


def _check_stencil(derivative: Any, stencil: Any) -> None:
    if not isinstance(derivative, sp.Derivative) or len(derivative.variable_count) != 1:
        raise SpecError(
            f"stencils has the key {text(derivative)}, but expects a derivative along "
            "one axis, such as u.diff(x)."
        )
    name = text(derivative)
    if not isinstance(stencil, Stencil):
        raise SpecError(
            f"The stencil for {name} is {stencil!r}, but must come from fd.stencil or "
            "fd.Stencil."
        )
    if stencil.derivative != derivative.derivative_count:
        raise SpecError(
            f"The stencil for {name} approximates a derivative of order "
            f"{stencil.derivative}, but {name} is of order {derivative.derivative_count}."
        )
    offsets = (*stencil.offsets, *stencil.implicit_offsets)
    weights = (*stencil.weights, *stencil.implicit_weights)
    numbers = all(sp.sympify(weight).is_Rational for weight in weights)
    if not (numbers and all(sp.sympify(offset).is_Integer for offset in offsets)):
        raise SpecError(
            f"The stencil for {name} has the offsets {list(offsets)} and weights "
            f"{list(weights)}. A solver needs whole offsets, which fall on "
            "nodes, and rational weights. For half steps, use staggered=."
        )
    if stencil.implicit_weights and not _is_solvable(stencil):
        raise SpecError(
            f"The compact stencil for {name} is not supported: its implicit weights "
            f"{list(stencil.implicit_weights)} outweigh the node's own, so that some wave "
            "has no derivative or errors grow along the axis. Centre the implicit offsets."
        )


def _is_solvable(stencil: Stencil) -> bool:
    """Has the implicit side a positive real part for every wave?"""
    offsets = np.array(stencil.implicit_offsets, float)
    waves = np.cos(np.outer(np.linspace(0, np.pi, 721), offsets))
    sides = 1 + waves @ np.array(stencil.implicit_weights, float)
    return 0 not in stencil.implicit_offsets and bool(sides.min() > 1e-6)
