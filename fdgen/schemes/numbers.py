"""Reading the coefficients of a scheme as exact numbers."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from fdgen.errors import SpecError
from fdgen.spec.expressions import read_expression


def exact_list(given: Any, role: str, most: int) -> tuple[sp.Expr, ...]:
    """`given` as exact numbers or symbolic expressions, at most `most` of them."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise SpecError(f"{role} is {given!r}, but must be a list of numbers.")
    values: list[sp.Expr] = []
    for entry in given:
        if len(values) == most:
            raise SpecError(f"{role} has more than {most} entries, which is the limit.")
        values.append(read_expression(entry, f"An entry of {role}"))
    return tuple(values)


def vanishes(value: sp.Expr) -> bool:
    """Is it zero? Coefficients typed as 15 decimals cannot cancel beyond that."""
    value = sp.sympify(value)
    return bool(
        abs(value.evalf(30)) < 1e-12 if value.is_number else sp.cancel(value) == 0
    )
