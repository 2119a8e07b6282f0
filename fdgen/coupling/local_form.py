"""A coupled equation in jets, with all that it reads elsewhere held as data."""

from __future__ import annotations

import warnings
from typing import Any

import sympy as sp

from fdgen.discretize.equations.jets import Jets
from fdgen.discretize.equations.product_rule import conservative, to_jets
from fdgen.schemes.scheme import Scheme
from fdgen.spec.model import Model


class Spike(sp.Function):
    """`Spike(x, place, power, is_open)`: a unit source at a place, over x**power.

    One that `is_open` leaves the end of its part to the next part.
    """

    nargs = 4


class LocalForm:
    """`value` is the equation with its fluxes put together."""

    def __init__(self, model: Model, equation: sp.Expr) -> None:
        self.model, self.jets = model, Jets(model)
        self._masks: dict[sp.Expr, sp.Expr] = {}
        plain = to_jets(self.jets, self._masked(equation))
        with warnings.catch_warnings():  # they are given when its block is laid out
            warnings.simplefilter("ignore")
            self.value = conservative(self.jets, plain, "", Scheme())

    def restored(self, expression: sp.Expr) -> sp.Expr:
        stated = self.jets.restore(expression)
        return stated.xreplace({mask: part for part, mask in self._masks.items()})

    def _masked(self, node: Any) -> Any:
        if isinstance(node, sp.Subs | sp.Integral | Spike):
            free = [x for x in self.model.variables if x in node.free_symbols]
            mask = (
                sp.Function(f"link {len(self._masks)}")(*free) if free else sp.Dummy()
            )
            return self._masks.setdefault(node, mask)
        if not node.has(sp.Subs, sp.Integral, Spike):
            return node
        return node.func(*map(self._masked, node.args))
