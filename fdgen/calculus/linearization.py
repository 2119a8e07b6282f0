"""A system linearized with frozen coefficients: its terms, and their Fourier symbols."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.arrays import Arrays
from fdgen.discretize.difference import Difference
from fdgen.discretize.system import At, Derived, Mean, System, Term, inputs
from fdgen.schemes.time import StaggeredLeapfrog


@dataclass(frozen=True)
class Path:
    """One term: the product of `factors`, times `differences` of `array`."""

    array: sp.Symbol
    factors: tuple[sp.Expr, ...]  # one for each place of the grid that it passes
    differences: tuple[Difference, ...]


def paths(arrays: Arrays, expression: sp.Expr) -> Iterator[Path]:
    for symbol in sp.ordered(expression.free_symbols):
        term = arrays.terms.get(symbol)
        if not arrays.is_live(symbol) or not (
            term is None or isinstance(term, Derived)
        ):
            continue
        factor = _factor_of(symbol, expression, arrays.system.complex)
        if arrays.system.history and arrays.fields[1:]:
            factor = _unshifted(arrays, factor)
        if factor == 0 or _is_coefficient(arrays, symbol, factor, expression):
            continue
        if term is None:
            yield Path(symbol, (factor,), ())
            continue
        for path in paths(arrays, term.operand):
            yield Path(
                path.array,
                (factor, *path.factors),
                (term.difference, *path.differences),
            )


def _unshifted(arrays: Arrays, factor: sp.Expr) -> sp.Expr:
    """A coefficient of a difference equation, with its neighbours taken at the node itself.

    In a system, their slight differences would pass for growth at every step.
    """
    for term in reversed(arrays.system.terms):
        if isinstance(term, Derived) and not term.difference.source:
            factor = factor.xreplace({term.symbol: term.operand})
    for axis in arrays.system.axes:
        moved = {}
        for total in factor.atoms(sp.Add):
            rest, shift = total.as_independent(axis.step, as_Add=True)
            if rest.has(axis.nodes) and (shift / axis.step).is_number:
                moved[total] = rest
        factor = factor.xreplace(moved)
    return factor


def _is_coefficient(
    arrays: Arrays, symbol: sp.Symbol, factor: sp.Expr, expression: sp.Expr
) -> bool:
    """Is `symbol` part of the coefficient of a higher difference, like u in k(u) u_x?

    Then it is frozen too. At a front its change would pass for advection with no damping.
    """

    def order(array: sp.Symbol) -> int:
        term = arrays.terms.get(array)
        if isinstance(term, Derived) and arrays.is_live(array):
            return term.difference.derivative
        return 0

    term = arrays.terms.get(symbol)
    is_speed = (
        term is not None
        and not term.operand.is_Symbol
        and expression.has(sp.Abs(symbol))
    )
    own = 0 if is_speed else order(symbol)  # upwinding takes the larger of two speeds
    return any(order(other) > own for other in factor.free_symbols - {symbol})


def _factor_of(symbol: sp.Symbol, expression: sp.Expr, is_complex: bool) -> sp.Expr:
    """The factor of a change of `symbol`, leaving out that of its conjugate."""

    def change(part: sp.Expr) -> sp.Expr:
        if part == symbol or not part.has(symbol) or isinstance(part, At):
            return sp.Integer(int(part == symbol))
        return transform.chain_rule(part, change, is_complex)

    factor = change(expression).replace(transform.RealPart, lambda z: z / 2)
    return factor.replace(transform.Conjugate, lambda _: sp.S.Zero)


def fourier_symbol(system: System, path: Path, phases: list[sp.Expr]) -> sp.Expr:
    """What the differences multiply exp(i k x) by. Sines keep it exact for long waves."""
    return sp.Mul(*(_symbol(system, d, phases[d.axis]) for d in path.differences))


def _symbol(system: System, difference: Difference, phase: sp.Expr) -> sp.Expr:
    terms = (
        w * (1 - 2 * sp.sin(o * phase / 2) ** 2 + sp.I * sp.sin(o * phase))
        for w, o in zip(difference.weights, difference.offsets, strict=True)
    )
    divisor = system.axes[difference.axis].step ** difference.derivative
    if difference.implicit:
        divisor *= _symbol(system, difference.implicit, phase)
    return sp.expand(sp.Add(*terms)) / divisor


def orders(system: System, path: Path) -> list[int]:
    """The order of the derivative that the differences stand for, along each axis."""
    return [
        sum(d.derivative for d in path.differences if d.axis == axis)
        for axis in range(len(system.axes))
    ]


def exact_symbol(system: System, path: Path, phases: list[sp.Expr]) -> sp.Expr:
    """What that derivative multiplies exp(i k x) by."""
    along = zip(phases, system.axes, orders(system, path), strict=True)
    return sp.Mul(*((sp.I * phase / axis.step) ** k for phase, axis, k in along))


def interpolates(arrays: Arrays, terms: Iterable[Term]) -> bool:
    """Is one of these terms a mean of some field?"""
    return any(
        isinstance(t, Derived)
        and arrays.is_live(t.symbol)
        and not t.difference.derivative
        for t in terms
    )


def walls_matter(system: System) -> bool:
    """Can a boundary row have an eigenvalue beyond those of the Fourier modes?"""
    arrays = Arrays(system)
    if isinstance(system.stepper, StaggeredLeapfrog):  # what else walls add is friction
        terms = (t for t in system.terms if isinstance(t, Derived))
        return interpolates(arrays, [t for t in terms if t.difference.closures])
    if system.blocks or any(isinstance(term, Mean) for term in system.terms):
        return True
    if any(row.face and row.mass is not None for row in system.rows):
        return True
    walled = [
        t for t in system.terms if isinstance(t, Derived) and t.difference.closures
    ]
    if any(term.difference.implicit for term in walled) or (walled and system.folded):
        return True
    data = [datum for term in walled for datum in inputs(term)[1:]]
    if system.is_staggered and not any(map(arrays.is_live, data)):
        # Its first differences carry no faster wave than the interior does.
        slopes = (r for r in system.rows if r.boundary and len(r.value.atoms(At)) > 1)
        return interpolates(arrays, walled) or any(
            arrays.is_live(r.solved or r.value) for r in slopes
        )
    if any(map(arrays.is_live, data)) or (data and system.order > 2):
        return True
    if system.order > 4 and walled and not any(field.order for field in system.fields):
        return True
    # A row that gives one layer of one field leaves the rest of the matrix as it is.
    is_upwind = all(
        t.difference.derivative < 2
        and (t.difference.weno or len(t.difference.weights) < 4)
        for t in walled
    )
    return not is_upwind and any(
        row.boundary and sum(arrays.is_live(at) for at in row.value.atoms(At)) > 1
        for row in system.rows
    )
