"""A difference away from the walls, with as few multiplications as it can have."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.codegen.kernels.functions import Function, call
from fdgen.codegen.kernels.sweep import Sweep
from fdgen.discretize.system import Derived

Reader = Callable[[int], str]  # code for the operand at an offset


@dataclass(frozen=True)
class Stencil:
    """A difference is `scale * (centre * operand + the sum of the others)`.

    `centre` is 0 unless the operand is a field, whose own weight can then take it in.
    """

    scale: sp.Expr
    centre: sp.Rational
    others: dict[int, sp.Rational]  # by offset; the largest is 1 or -1

    def sum(self, function: Function, read: Reader) -> str:
        return _weighted(function, self.others, read)

    def unscaled(self, function: Function, read: Reader) -> str:
        return _weighted(function, {0: self.centre} | self.others, read)


def times(function: Function, factor: sp.Expr) -> str:
    """Code that multiplies what follows by a scalar, and leaves it no division."""
    # The printer brackets a plain reciprocal by itself.
    is_fraction = sp.fraction(factor)[1] != 1 and not (
        factor.is_Pow and factor.exp == -1
    )
    code = f"({function.code(factor)})" if is_fraction else function.code(factor)
    return f"{code} * " * (factor != 1)


def stencil_of(sweep: Sweep, term: Derived) -> Stencil:
    difference = term.difference
    weights = {k: w for k, w in enumerate(difference.weights, difference.shift) if w}
    is_apart = (
        term.operand in sweep.fields and not difference.target and len(weights) > 1
    )
    is_apart &= not any(difference.halfway)
    centre = weights.pop(0, sp.S.Zero) if is_apart else sp.S.Zero
    largest = max(map(abs, weights.values()))
    return Stencil(
        largest / sweep.step(term) ** difference.derivative,
        centre / largest,
        {offset: weight / largest for offset, weight in weights.items()},
    )


def weno(function: Function, term: Derived, values: Sequence[str]) -> str:
    """The WENO derivative, from the operand at the six points of its stencil."""
    sweep, way = function.sweep, 1 if term.difference.shift == -3 else -1
    rise = call("_weno_rise", *values[::way], function.use(sweep.spreads[term.symbol]))
    return f"{'-' * (way < 0)}{rise} / {function.use(sweep.step(term))}"


def _weighted(function: Function, weights: dict[int, sp.Rational], read: Reader) -> str:
    """A sum in which weights of equal size are factored."""
    groups: dict[sp.Rational, list[tuple[bool, str]]] = {}
    for offset in sorted(weights, key=lambda k: (abs(k), k)):
        if weight := weights[offset]:
            groups.setdefault(abs(weight), []).append((weight < 0, read(offset)))
    parts = []
    for size, members in groups.items():
        is_negative = all(minus for minus, _ in members)
        code = _signed([(minus != is_negative, value) for minus, value in members])
        if members[1:] and (size != 1 or is_negative):
            code = f"({code})"
        parts.append((is_negative, times(function, size) + code))
    return _signed(parts)


def _signed(parts: list[tuple[bool, str]]) -> str:
    """Summands, each marked if it is negative, with a positive one first."""
    first = next((part for part in parts if not part[0]), parts[0])
    rest = (part for part in parts if part is not first)
    signed = (f" {'-' if minus else '+'} {code}" for minus, code in rest)
    return "-" * bool(first[0]) + first[1] + "".join(signed)
