"""Stencils by undetermined coefficients."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from numbers import Integral
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from fdgen.errors import SpecError
from fdgen.schemes.numbers import exact_list
from fdgen.spec.expressions import nearest

MOST_POINTS, MOST_SYMBOLIC = 64, 9
KINDS = ("central", "forward", "backward")
Numbers = tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Stencil:
    """The `derivative`-th derivative as a weighted sum of values, for unit spacing.

    A compact stencil adds `implicit_weights` times the derivative at `implicit_offsets`
    to the derivative itself. `error_coefficient` is the C in
    approximation - derivative = C h**order f^(derivative + order) + ...
    """

    derivative: int
    offsets: Numbers
    weights: Numbers
    implicit_offsets: Numbers = field(default=(), kw_only=True)
    implicit_weights: Numbers = field(default=(), kw_only=True)
    order: Any = field(init=False)  # an int; oo where there is no error
    error_coefficient: sp.Expr = field(init=False)

    def __post_init__(self) -> None:
        d = _whole(self.derivative, "The derivative", 0)
        object.__setattr__(self, "derivative", d)
        for name in ("offsets", "weights", "implicit_offsets", "implicit_weights"):
            object.__setattr__(
                self, name, exact_list(getattr(self, name), name, MOST_POINTS)
            )
        _check_distinct(self.offsets)
        for offsets, weights in (
            (self.offsets, self.weights),
            (self.implicit_offsets, self.implicit_weights),
        ):
            if len(offsets) != len(weights):
                raise SpecError(
                    f"There are {len(weights)} weights for {len(offsets)} offsets. Give one for each."
                )
        order, error = sp.oo, sp.S.Zero
        total = 1 + sum(self.implicit_weights)
        if total == 0:
            raise SpecError(
                "The implicit weights add up to -1, so that they cancel the derivative itself."
            )
        for k in range(
            d + len(self.offsets) + (d + 1) * (len(self.implicit_offsets) + 1) + 1
        ):
            left = self._mismatch(k)
            if left != 0 and k <= d:
                raise SpecError(
                    f"The weights {list(self.weights)} at {list(self.offsets)} are not consistent with a "
                    f"derivative of order {d}: their Taylor series is off by {left} times the derivative "
                    f"of order {k}. fd.stencil({d}, offsets) derives the weights."
                )
            if left != 0:
                order, error = k - d, sp.factor(left / total)
                break
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "error_coefficient", error)

    def _mismatch(self, k: int) -> sp.Expr:
        """The factor of the k-th derivative in the Taylor series of the error."""
        pairs = zip(self.offsets, self.weights, strict=True)
        hidden = zip(
            (sp.S.Zero, *self.implicit_offsets),
            (1, *self.implicit_weights),
            strict=True,
        )
        return sp.cancel(
            sum(w * _taylor(o, k) for o, w in pairs)
            - sum(w * _taylor(o, k - self.derivative) for o, w in hidden)
        )

    def _formula(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        f, (x, h) = sp.Function("f"), sp.symbols("x h")
        if any(o.has(x, h) for o in self.offsets):
            x, h = sp.symbols("x_0 h_0")

        def derivative(count: int) -> Any:
            return sp.Function("f" + "'" * count if count < 4 else f"f^({count})")

        hidden = zip(self.implicit_offsets, self.implicit_weights, strict=True)
        left = derivative(self.derivative)(x) + sum(
            w * derivative(self.derivative)(x + o * h) for o, w in hidden
        )
        right = sum(
            w * f(x + o * h) for o, w in zip(self.offsets, self.weights, strict=True)
        )
        error = (
            sp.S.Zero
            if self.order == sp.oo
            else self.error_coefficient
            * h**self.order
            * derivative(self.derivative + self.order)(x)
        )
        return left, right / h**self.derivative, error

    def __str__(self) -> str:
        rows = {"offset": self.offsets, "weight": self.weights}
        if self.implicit_offsets:
            rows |= {
                "implicit offset": self.implicit_offsets,
                "implicit weight": self.implicit_weights,
            }
        width = max(len(str(entry)) for row in rows.values() for entry in row) + 2
        margin = max(map(len, rows))
        lines = [
            name.ljust(margin) + "".join(str(e).rjust(width) for e in row)
            for name, row in rows.items()
        ]
        title = f"Derivative {self.derivative}, of order {self.order}"
        return "\n".join([title, *lines, f"error: {self._formula()[2]}"])

    def _repr_latex_(self) -> str:
        left, right, error = map(sp.latex, self._formula())
        return rf"${left} \approx {right}, \quad \text{{error }} {error}$"


def stencil(
    derivative: int,
    offsets: Any = None,
    *,
    order: int | None = None,
    kind: str | None = None,
    implicit: Any = (),
) -> Stencil:
    """The most accurate weights on `offsets`, or the narrowest of `order` and `kind`.

    `kind` is "central" (the default), "forward" or "backward". With `implicit`, the
    derivative at those offsets joins in, which gives a compact (Padé) stencil.
    """
    derivative = _whole(derivative, "The derivative", 0)
    if offsets is None:
        offsets = _narrowest(
            derivative,
            _whole(2 if order is None else order, "order", 1),
            kind or "central",
        )
    elif order is not None or kind is not None:
        raise SpecError(
            "Give either offsets, or order and kind: the offsets decide both."
        )
    hidden = exact_list(implicit or (), "implicit", MOST_POINTS)
    return _derive(
        derivative,
        exact_list(offsets, "offsets", MOST_POINTS),
        tuple(o for o in hidden if o != 0),
    )


@cache
def _derive(derivative: int, offsets: Numbers, implicit: Numbers) -> Stencil:
    _check_distinct(offsets)
    _check_distinct(implicit)
    count = len(offsets) + len(implicit)
    if len(offsets) <= derivative:
        raise SpecError(
            f"A derivative of order {derivative} needs at least {derivative + 1} offsets, but there are {len(offsets)}."
        )
    if count > MOST_SYMBOLIC and not all(o.is_Rational for o in offsets + implicit):
        raise SpecError(
            f"A stencil with symbolic offsets may have {MOST_SYMBOLIC} points, but this has {count}."
        )
    table = sp.Matrix(
        [
            [
                *(_taylor(o, k) for o in offsets),
                *(-_taylor(o, k - derivative) for o in implicit),
                int(k == derivative),
            ]
            for k in range(count)
        ]
    )
    system = DomainMatrix.from_Matrix(table).to_field()
    try:
        solution = system[:, :count].lu_solve(system[:, count:]).to_Matrix()
    except DMNonInvertibleMatrixError:
        raise SpecError(
            f"No single stencil is best on the offsets {list(offsets)} with implicit={list(implicit)}. Add or remove an offset."
        ) from None
    weights = tuple(map(sp.factor, solution))
    return Stencil(
        derivative,
        offsets,
        weights[: len(offsets)],
        implicit_offsets=implicit,
        implicit_weights=weights[len(offsets) :],
    )


def _narrowest(derivative: int, order: int, kind: str) -> range:
    if kind not in KINDS:
        raise SpecError(
            f"kind is {kind!r}, but must be one of {', '.join(KINDS)}.{nearest(str(kind), KINDS)}"
        )
    if kind != "central":
        return (
            range(derivative + order)
            if kind == "forward"
            else range(1 - derivative - order, 1)
        )
    if order % 2:
        raise SpecError(
            f'A central stencil has an even order, not {order}. Use kind="forward" or "backward".'
        )
    reach = (derivative + 1) // 2 - 1 + order // 2
    return range(-reach, reach + 1)


def _taylor(offset: sp.Expr, k: int) -> sp.Expr:
    return offset**k / sp.factorial(k) if k >= 0 else sp.S.Zero


def _whole(value: Any, role: str, least: int) -> int:
    if (
        not isinstance(value, Integral)
        or isinstance(value, bool)
        or not least <= int(value) < MOST_POINTS
    ):
        raise SpecError(
            f"{role} is {value!r}, but must be a whole number from {least} to {MOST_POINTS - 1}."
        )
    return int(value)


def _check_distinct(offsets: Numbers) -> None:
    for offset in offsets:
        if offsets.count(offset) > 1:
            raise SpecError(
                f"The offset {offset} is given twice. Each must be different."
            )
