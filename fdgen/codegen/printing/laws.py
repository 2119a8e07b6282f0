"""Code for the laws that are given at run time: making them, and checking their range."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from fdgen.calculus import law_uses
from fdgen.calculus.arrays import Arrays
from fdgen.codegen.printing.expressions import Printer
from fdgen.codegen.printing.lines import Lines
from fdgen.codegen.printing.names import Names, literal
from fdgen.errors import SpecError
from fdgen.spec.laws import SIGNS, LawName, is_coefficient

Code = Callable[[sp.Basic], str]


class Laws:
    """The laws of one program. It writes the lines that make them into `setup`."""

    def __init__(
        self, arrays: Arrays, names: Names, setup: Lines, given: dict[Any, str]
    ) -> None:
        self.arrays, self.names, self.setup = arrays, names, setup
        self._plain = Printer(names.__getitem__).code
        self._integrals: dict[sp.Lambda, sp.Symbol] = {}
        laws = [key for key in given if isinstance(key, LawName)]
        self.uses = law_uses.uses(arrays) if laws else []
        # Those that change in a run, and so need the member `check_laws`.
        self.moving = [use for use in self.uses if not arrays.is_steady(use.parts)]
        for law in laws:
            self._make(law, given[law])

    def _make(self, law: LawName, given: str) -> None:
        system, name = self.arrays.system, self.names[law]
        model = system.model
        for use in self.uses if system.complex else ():
            if use.law == law and not all(map(self._is_real, use.arguments)):
                raise SpecError(
                    f"{law.signature} takes a complex field, which is not supported for "
                    "a law that is given at run time. Let it take sp.Abs of the field."
                )
        if (default := model.parameters[law]) is not None:
            given = f"({self._plain(default)}) if {given} is None else {given}"
        listed = [literal(name), given, f"[{', '.join(map(literal, law.arguments))}]"]
        stated = [*model.equations, *(b.expression for b in model.boundaries)]
        listed += ["is_coefficient=True"] * is_coefficient(law, stated)
        listed += ["is_curved=True"] * law_uses.is_curved(system, law)
        listed += [f"sign={literal(s)}" for s in SIGNS if getattr(law, f"is_{s}")][:1]
        self.setup.add(f"{name} = _law({', '.join(listed)})")

    def _is_real(self, argument: sp.Expr) -> bool:
        real = dict.fromkeys(argument.atoms(sp.Abs, sp.re, sp.im, sp.arg), sp.Dummy())
        return not (self.arrays.is_live(argument.xreplace(real)) or argument.has(sp.I))

    def check_steady(self, code: Code) -> None:
        """Laws that are taken only at given values are checked once, with the data."""
        for use in self.uses:
            if use not in self.moving:
                self._check(self.setup, code, use)

    def check_moving(self, body: Lines, code: Code) -> None:
        for use in self.moving:
            self._check(body, code, use)

    def _check(self, body: Lines, code: Code, use: law_uses.Use) -> None:
        listed = list(map(code, use.arguments))
        listed += [f"where={code(use.where)}"] * (use.where != sp.true)
        differenced = use.parts.free_symbols & self.arrays.terms.keys()
        if body.patch and not use.face and self.arrays.is_live(sp.Tuple(*differenced)):
            listed.append(f"part={body.patch}.own")  # differences are wrong in the halo
        line = f"{self.names[use.law]}.check({', '.join(listed)})"
        body.add(line, face=use.face)

    def with_integrals(self, expression: sp.Basic) -> sp.Basic:
        """`expression` with a name for the integrand of each `Primitive`."""
        for function in sp.ordered(expression.atoms(sp.Lambda)):
            if function not in self._integrals:
                laws = [s for s in function.free_symbols if isinstance(s, LawName)]
                held = sorted(self.names[law] for law in laws)
                symbol = sp.Dummy(f"{'_'.join(held)}_integral")
                listed = ", ".join([self._plain(function), *held])
                self.setup.add(f"{self.names[symbol]} = _Antiderivative({listed})")
                self._integrals[function] = symbol
        return expression.xreplace(self._integrals)
