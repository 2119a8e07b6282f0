"""Reading what a run is to report, and when it is to end."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.spec.notation import text

Reader = Callable[[Any, str], sp.Expr]  # of an expression, given its role


def read_outputs(given: Any, model: Model, read: Reader) -> dict[str, sp.Expr]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise SpecError(
            f'outputs is {given!r}, but must be a dict such as {{"flux": -u.diff(x)}}.'
        )
    own = [*model.variables, *model.unknowns, *filter(None, [model.eigenvalue])]
    for name in given:
        if not isinstance(name, str) or not name.strip():
            raise SpecError(f"outputs has the key {name!r}, but a name must be text.")
        if name in (thing.name for thing in own):
            raise SpecError(
                f"The output {name} has the name of an axis or an unknown. Rename it."
            )
    return {name: read(value, f"The output {name}") for name, value in given.items()}


def read_until(given: Any, model: Model, read: Reader) -> sp.Basic | None:
    """The test, in which each inequality has become `expression >= 0`."""
    if given is None:
        return None
    if model.time is None:
        raise SpecError("until ends a run in time, but the problem has no time=.")

    def visit(test: Any) -> sp.Basic:
        if isinstance(test, sp.And | sp.Or | sp.Not):
            return test.func(*map(visit, test.args), evaluate=False)
        if not isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            raise SpecError(
                f"until holds {text(test)}, but must be an inequality such as "
                "u.subs(x, 0) <= 100, or several joined by & and |."
            )
        room = read(test.gts, "until") - read(test.lts, "until")
        return sp.Ge(room, 0, evaluate=False)

    return visit(given)
