"""Which linear solver fits a system's structure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.arrays import Arrays
from fdgen.calculus.bandwidth import reach
from fdgen.codegen.printing.differences import closure
from fdgen.discretize.system import At, Derived, System, inputs
from fdgen.errors import SpecError

# For each method: its templates, what `solver=` may be, and its description.
_METHODS: dict[str, tuple[tuple[str, ...], tuple[str, ...], str]] = {
    "banded": (("banded",), (), "banded LU."),
    "lu": (("lu", "map"), (), "sparse LU."),
    "transforms": (
        ("separable", "modes", "lu", "map"),
        ("separable", "lu"),
        "separable, by a sine, cosine or Fourier transform along each axis.",
    ),
    "modes": (
        ("separable", "modes", "banded", "lu", "map"),
        ("separable", "lu"),
        "separable, by diagonalizing axis by axis, with no matrix of the whole grid.",
    ),
    "general": (
        ("lu", "krylov", "map"),
        ("auto", "lu", "krylov"),
        "sparse LU up to {0:,} unknowns, and above that Krylov iterations, with "
        "multigrid if pyamg is installed.",
    ),
}


@dataclass(frozen=True)
class Plan:
    """How a module solves its linear systems."""

    templates: tuple[str, ...]
    context: Mapping[str, Any]
    solvers: tuple[str, ...]  # what `solver=` may be, the default first
    description: str
    entry: str = "_factorize"  # the definition that a module reaches if it solves any
    method: str = "general"


def plan(arrays: Arrays) -> Plan:
    system = arrays.system
    dimensions, holomorphic = len(system.axes), _is_holomorphic(arrays)
    wrappers = ["floating"] * bool(system.floating) + ["parts"] * (not holomorphic)
    if len(wrappers) > 1:
        raise SpecError(
            f"{system.floating[0].name} is fixed only up to a constant. Together with "
            "Abs, re, im or conjugate of a complex field that is not supported. Give "
            "its value on a face."
        )
    method = _method(arrays)
    names, solvers, description = _METHODS[method]
    separable = "separable" in names
    if separable and dimensions == 3:  # where LU is no way out
        names, solvers = (*names, "krylov"), (*solvers, "krylov")
    invert = "_invert" if wrappers else "_factorize"
    context: dict[str, Any] = {
        "holomorphic": holomorphic,
        "blocks": len(system.fields) * (1 if holomorphic else 2),
        "lifts": "map" in names,
        "iterates": "krylov" in names,
        "separable": separable,
        "transforms": method == "transforms",
        "invert": invert,
        "general": "_assembled" if separable else invert,
        "direct_sizes": direct_sizes(system),
        "solvers": solvers,
        "walls": tuple(row.face for row in system.rows if row.is_condition),
    }
    if separable or method == "banded":
        systems = [system, *([system.starter] if system.starter else [])]
        context["reach"] = max(reach(s, a) for s in systems for a in range(dimensions))
    description = description.format(*context["direct_sizes"])
    if solvers:
        others = " or ".join(f'"{name}"' for name in solvers[1:])
        description += f" solver={others} overrides the choice."
    fragments = ("newton", *wrappers, *names, "scaling")
    templates = tuple(f"linear/{name}.py.jinja" for name in fragments)
    return Plan(templates, context, solvers, description, method=method)


def _method(arrays: Arrays) -> str:
    system = arrays.system
    if len(system.axes) == 1:
        return "lu" if system.axes[0].interval.periodic else "banded"
    if system.starter or not _is_separable(arrays):
        return "general"
    return "transforms" if _suits_transforms(arrays) else "modes"


def _suits_transforms(arrays: Arrays) -> bool:
    """Is each axis of a separable problem uniform, and periodic or closed by a mirror?"""
    system = arrays.system
    for row in system.rows:
        part = transform.linear_part(arrays, row.value)
        if row.face and not system.axes[row.face[0]].interval.periodic:
            if part.atoms(At) != {At(row.field, *row.face)}:
                return False
        for symbol in arrays.sources(part) - arrays.state:
            term = arrays.terms.get(symbol)
            if not isinstance(term, Derived):
                if arrays.layout(symbol):
                    return False
            elif term.difference.closures and not _is_mirrored(term):
                return False
    return True


def _is_mirrored(term: Derived) -> bool:
    ends = [closure(term.difference, side)[0] for side in (0, 1)]
    return (
        term.difference.weights == (1, -2, 1)
        and term.operand.is_Symbol
        and all(datum in (None, 0) for datum in term.data)
        and all(rows in ([], [(-2, 2)]) for rows in ends)
    )


def direct_sizes(system: System) -> tuple[int, int]:
    """Up to how many unknowns LU beats multigrid, and up to how many it is feasible."""
    highest = max(
        (t.difference.derivative for t in system.terms if isinstance(t, Derived)),
        default=0,
    )
    suits_multigrid = highest <= 2 and len(system.fields) == 1 and not system.complex
    if system.model.eigenvalue is not None or not suits_multigrid:
        return (5_000_000, 5_000_000) if len(system.axes) == 2 else (50_000, 500_000)
    if len(system.axes) == 2:  # steps in time use one factorization many times
        return (1_200_000 if system.model.time else 50_000), 5_000_000
    return (20_000 if system.model.time else 5_000), 500_000


def _is_holomorphic(arrays: Arrays) -> bool:
    if not arrays.system.complex:
        return True
    everything = sp.Tuple(
        *(row.value for row in arrays.system.rows),
        *(part for term in arrays.system.terms for part in inputs(term)),
    )
    calls = everything.atoms(sp.Abs, sp.re, sp.im, sp.arg, sp.conjugate)
    return not any(map(arrays.is_live, calls))


def _is_separable(arrays: Arrays) -> bool:
    """Is the operator a sum of one for each axis, with conditions that keep to theirs?"""
    system = arrays.system
    if not system.linear or len(system.fields) > 1 or not system.has_plain_mass:
        return False

    def axes(part: sp.Basic) -> set[frozenset[int]]:
        """For each product in `part`, the axes along which it varies or differences."""
        if not (part.is_Add or part.is_Mul or arrays.is_live(part)):
            return {frozenset(arrays.layout(part))}
        if isinstance(part, At):
            return axes(part.args[0])
        if part.is_Add:
            return set().union(*map(axes, part.args))
        if part in arrays.terms:
            term = arrays.terms[part]
            if not isinstance(term, Derived):
                return {frozenset(range(len(system.axes)))}
            return {
                found | {term.difference.axis}
                for given in inputs(term)
                for found in axes(given)
            }
        products: set[frozenset[int]] = {frozenset()}
        for factor in part.args:
            products = {a | b for a in products for b in axes(factor)}
        return products

    for row in system.rows:
        found = axes(transform.linear_part(arrays, row.value))
        if row.face and row.is_condition:
            is_own = all(product <= {row.face[0]} for product in found)
            if not is_own or row.face[1] not in (0, -1):
                return False
        elif any(len(product) > 1 for product in found):
            return False
    return True
