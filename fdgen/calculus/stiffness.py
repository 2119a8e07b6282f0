"""Which error-controlled methods suit a system's structure."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.calculus import domain
from fdgen.calculus.arrays import Arrays
from fdgen.calculus.splitting import Split, difference_order, split, steady_split
from fdgen.calculus.structure import is_star, suits_transforms
from fdgen.discretize.system import Derived, System
from fdgen.discretize.unfolding import compact_terms
from fdgen.errors import SpecError

_STABILIZED = ("rkj4", "rkc2")


@dataclass(frozen=True)
class Integration:
    """What takes the steps if no dt is given.

    A run takes the cheapest of `methods` that suits its grid and its parameters. Unless the
    user has named one, the last is "bdf", which takes over if the others prove too costly.
    """

    methods: tuple[str, ...]
    split: Split | None = None  # for "etdrk4", and for a matrix of the linear terms


def integration(arrays: Arrays, bounds: list[domain.Bound]) -> Integration | None:
    """None if the steps are those of `system.stepper`, as they are with a given dt."""
    system = arrays.system
    if system.integrator is None:
        return None
    if system.integrator != "auto":
        return _named(arrays, system.integrator)
    # One factorization serves a linear problem, and at a root's infinite slope the steps
    # need the guarded Newton's method of TR-BDF2.
    is_steep = any(
        (bound.power > 0) & (bound.power < 1) != sp.false for bound in bounds
    )
    if system.linear or is_steep or _objection(arrays, "bdf"):
        return None
    if system.blocks or _objection(arrays, "rk43"):
        return Integration(("bdf",))
    if _order(arrays) < 2:
        return Integration(("rk43", "bdf"))
    # On a line, banded elimination is cheaper than modes that no transform gives, and than
    # the many stages of rkc2.
    is_line, parts = len(system.axes) == 1, _mild_split(arrays)
    if parts and is_line and not system.axes[0].interval.periodic:
        rates = {
            row: part for row, part in parts.linear.items() if row.mass is not None
        }
        parts = parts if suits_transforms(arrays, rates) else None
    explicit = () if _objection(arrays, "rkj4") else _STABILIZED[: 2 - is_line]
    methods = (*["etdrk4"] * bool(parts), *explicit, "bdf")
    if not (parts or system.shape or compact_terms(system)) and is_star(arrays):
        parts = _if_mild(arrays, steady_split(arrays))
    return Integration(methods, parts)


def methods_of(system: System) -> tuple[str, ...]:
    found = integration(Arrays(domain.extended(system)), domain.bounds(Arrays(system)))
    return found.methods if found else ()


def _named(arrays: Arrays, name: str) -> Integration:
    objection = _objection(arrays, name)
    parts = _mild_split(arrays) if name == "etdrk4" and not objection else None
    if name == "etdrk4" and not (objection or parts):
        objection = (
            "equations whose highest derivatives are not linear terms in their own field, "
            "with coefficients and conditions that separate axis by axis"
        )
    if objection:
        raise SpecError(
            f'time="{name}" is not supported for {objection}. Leave time out, and fdgen '
            "chooses a scheme that suits."
        )
    return Integration((name,), parts)


def _objection(arrays: Arrays, name: str) -> str:
    """What the method of this name cannot take in the system, or nothing."""
    system = arrays.system
    masses = sp.Tuple(*(row.mass for row in system.rows if row.mass is not None))
    is_weno = any(isinstance(t, Derived) and t.difference.weno for t in system.terms)
    faults = {
        "a problem on a shape": bool(system.shape) and name == "etdrk4",
        "a coupled problem": bool(system.blocks) and name in ("etdrk4", *_STABILIZED),
        "an equation of second order in time": any(f.order for f in system.fields),
        "a time derivative of a function of the unknown, or one whose factor varies in time": (
            system.stores or system.model.variables[-1] in arrays.sources(masses)
        ),
        "a constraint, a mixed time derivative, or a condition that must be solved for": (
            name != "bdf" and not (system.is_imposable and system.has_plain_mass)
        ),
        "a compact stencil": name == "etdrk4" and bool(compact_terms(system)),
        'advection="weno5"': is_weno and name != "rk43",
        # Their stages grow as n for second derivatives, but as n**2 for fourth.
        "anything but real diffusion, with second derivatives as the highest": (
            name in _STABILIZED and (system.complex or _order(arrays) != 2)
        ),
    }
    return next((fault for fault, is_there in faults.items() if is_there), "")


def _order(arrays: Arrays) -> int:
    rates = (row.value for row in arrays.system.rows if row.mass is not None)
    return max(difference_order(arrays, rate) for rate in rates)


def _mild_split(arrays: Arrays) -> Split | None:
    return None if arrays.system.shape else _if_mild(arrays, split(arrays))


def _if_mild(arrays: Arrays, parts: Split | None) -> Split | None:
    """`parts`, if each derivative beyond the first is outranked by one in the linear part."""
    is_mild = parts is not None and all(
        difference_order(arrays, rest)
        < max(difference_order(arrays, parts.linear[row]), 2)
        for row, rest in parts.remainder.items()
        if row.mass is not None
    )
    return parts if is_mild else None
