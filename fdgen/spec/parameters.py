"""Reading the parameters, the data functions and the laws such as k(u)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import SpecError
from fdgen.spec.expressions import (
    check_supported,
    read_expression,
)
from fdgen.spec.laws import name_of, with_law
from fdgen.spec.model import Model
from fdgen.spec.notation import text

Defaults = dict[sp.Expr, sp.Expr | None]


def read_parameters(given: Any) -> tuple[Defaults, Defaults]:
    """The run-time parameters, and apart from them the laws such as k(u).

    A law with no default is also among the parameters, by its name.
    """
    if not isinstance(given, Mapping):
        raise SpecError(
            f"parameters is {given!r}, but must be a dict such as {{alpha: 1}}."
        )
    parameters: Defaults = {}
    laws: Defaults = {}
    for key, default in given.items():
        if not isinstance(key, sp.Symbol | AppliedUndef):
            raise SpecError(
                f"parameters has the key {key!r}, but expects a sympy symbol, or a data "
                "function with its arguments, such as k(x)."
            )
        role = f"The default of {text(key)}"
        if callable(default) and not isinstance(default, sp.Basic):
            raise SpecError(
                f"{role} is a callable, which cannot be written into a module. Give "
                f"None here and pass it to solve({text(key)}=...) or with --set, or give a "
                "sympy expression."
            )
        is_law = any(argument.has(AppliedUndef) for argument in key.args)
        value = None if default is None else read_expression(default, role)
        (laws if is_law else parameters)[key] = value
        if is_law and value is None:
            _check_declared_once(key, given)
            parameters[name_of(key)] = None
    return parameters, laws


def _check_declared_once(law: sp.Expr, keys: Iterable[Any]) -> None:
    for other in keys:
        if other != law and getattr(other, "name", None) == law.name:
            raise SpecError(
                f"parameters declares both {text(law)} and {other}. Keep one: a law "
                "that is declared once may be applied to any argument."
            )


def apply_laws(expression: sp.Expr, laws: Defaults) -> sp.Expr:
    """Write out the laws that have a formula, and leave the others to the run."""
    for law, default in laws.items():
        if default is None:
            continue
        slots = {argument: sp.Dummy() for argument in law.args}
        rule = sp.Lambda(tuple(slots.values()), default.xreplace(slots))
        expression = expression.replace(law.func, rule).replace(
            lambda e: isinstance(e, sp.Derivative)
            and not all(v.is_Symbol for v in e.variables),
            lambda e: e.doit(deep=False),
        )
    for law, default in laws.items():
        if default is None:
            expression = with_law(expression, law)
    return expression


def check_declarations(model: Model) -> None:
    variables, eigenvalue = model.variables, model.eigenvalue
    if not (eigenvalue is None or isinstance(eigenvalue, sp.Symbol)):
        raise SpecError(f"eigenvalue is {eigenvalue!r}, but must be a sympy symbol.")
    if eigenvalue is not None and model.time:
        raise SpecError(f"An eigenproblem in {eigenvalue} is steady: leave out time=.")
    declared = [
        *variables,
        *(getattr(k, "func", k) if k.args else k for k in model.parameters),
        eigenvalue,
    ]
    for thing in declared:
        if declared.count(thing) > 1:
            raise SpecError(
                f"{thing} is declared twice among the axes, the time, the parameters "
                "and the eigenvalue. Keep one."
            )
    constants = {key for key in model.parameters if key.is_Symbol}
    for key, default in model.parameters.items():
        if not set(key.args) <= set(variables) or len(set(key.args)) < len(key.args):
            raise SpecError(
                f"The data function {key} must take axes or the time, each once: here "
                f"{', '.join(map(str, variables))}."
            )
        if default is None:
            continue
        role = f"The default of {key}"
        check_supported(default, role)
        strays = (default.free_symbols - constants - set(key.args)) | default.atoms(
            AppliedUndef
        )
        for stray in sorted(strays, key=str):
            raise SpecError(
                f"{role} holds {stray}, but may hold only its own arguments and other "
                "constant parameters. Declare a quantity that varies as a function, "
                f'such as sp.Function("{text(key)}")({variables[0]}).'
            )
    needs = {k: v.free_symbols for k, v in model.parameters.items() if v is not None}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        names = " and ".join(sorted({str(symbol) for symbol in error.args[1]}))
        raise SpecError(f"The default of {names} depends on itself.") from None
