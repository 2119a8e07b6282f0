"""A problem's coefficients, sources and boundary values, as functions to look at."""

from __future__ import annotations

import dataclasses
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from fdgen.problem import Problem
from fdgen.results.solution import Array
from fdgen.spec.laws import Law, LawName
from fdgen.spec.model import Edge, Model
from fdgen.spec.places import outermost, places_of
from fdgen.tables.table import Table
from fdgen.verification.evaluation import ends, filled, vectorized

# From each variable's index to its share, from 0 to 1, of the way along the grid.
Point = Mapping[int, Any]

_OPERATORS = (sp.Derivative, sp.Integral, sp.Subs, sp.DiracDelta)
_SWITCHES = (sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.Mod)
_SUM = sp.Function("uncancelled")


@dataclass(frozen=True)
class Setting:
    """A problem with the values of one call."""

    model: Model  # the numbers that were given are its defaults
    functions: Mapping[sp.Expr, Callable[..., Any]]
    limits: tuple[tuple[float, float], ...]  # of each axis, and then of the time
    maps: Mapping[sp.Symbol, sp.Expr]  # of the stretched axes
    region: Any = None  # the inequality of a shape

    @property
    def laws(self) -> set[Law]:
        """Those that are functions or tables. They cannot be looked at without a solution."""
        model = self.model
        stated = sp.Tuple(*model.equations, *(c.expression for c in model.conditions))
        return set(filled(model, stated).atoms(Law))

    def coordinate(self, index: int, share: Any) -> Array:
        (start, end), symbol = self.limits[index], self.model.variables[index]
        even = start + (end - start) * np.asarray(share, float)
        if symbol not in self.maps:
            return even
        return vectorized(self.maps[symbol], (symbol,))(even)


def setting_of(
    problem: Problem, values: Mapping[str, Any], times: Any = None
) -> Setting:
    """`values` are by the user's spelling, and the last of `times` ends the run."""
    defaults, functions = dict(problem._model.parameters), {}
    for key in defaults:
        is_number = key.is_Symbol and not isinstance(key, LawName)
        if (value := values.get(key.name)) is None:
            if is_number and defaults[key] is None:
                raise ValueError(
                    f"{key.name} has no default. Pass {key.name}=<a number>."
                )
        elif is_number or not (callable(value) or np.ndim(value)):
            defaults[key] = _number(key.name, value)
        else:
            defaults[key] = None
            if callable(value) and not key.is_Symbol:
                functions[key] = _arranged(value, key)
    model = dataclasses.replace(problem._model, parameters=defaults)
    limits = [ends(model, span) for span in model.spans]
    if model.time and times is not None and np.size(times):
        limits[-1] = limits[-1][0], float(np.ravel(times)[-1])
    maps = {x: filled(model, mapping) for x, mapping in problem.scheme.grid.items()}
    region = getattr(problem, "region", None)
    region = filled(model, region) if isinstance(region, Boolean) else None
    return Setting(model, functions, tuple(limits), maps, region)


def _arranged(function: Any, key: sp.Expr) -> Any:
    """A table's titles say which of its variables is which."""
    if not isinstance(function, Table):
        return function
    with warnings.catch_warnings():  # the solver gives the same ones
        warnings.simplefilter("ignore")
        return function.arranged(key.name, [str(argument) for argument in key.args])


def _number(name: str, value: Any) -> sp.Expr:
    with suppress(TypeError, ValueError):
        if not isinstance(value, str) and np.isfinite(number := complex(value)):
            return sp.sympify(number if number.imag else number.real)
    raise ValueError(f"{name} is {value!r}, but must be a finite number.")


class Unreadable(Exception):
    """A datum cannot be evaluated. If that matters, the solver will say so."""


class Datum:
    """An expression that holds no unknown, as a real function of a `Point`."""

    def __init__(
        self,
        setting: Setting,
        expression: sp.Expr,
        label: str,
        face: Mapping[int, float],
    ) -> None:
        self.setting, self.expression = setting, expression
        self.label, self.face = label, face
        variables = setting.model.variables
        self._used = [i for i, x in enumerate(variables) if expression.has(x)]
        self.axes = [i for i in self._used if i not in face]
        self.is_opaque = bool(expression.atoms(AppliedUndef))
        self.is_slow = False  # a function in it takes only one number at a time
        self._function: Callable[..., Any] | None = None

    def __call__(self, point: Point) -> Array:
        """Values that are not finite become NaN."""
        shares = {**point, **self.face}
        shape = np.broadcast_shapes(*map(np.shape, point.values()))
        try:
            self._function = self._function or self._compiled()
            where = (self.setting.coordinate(i, shares[i]) for i in self._used)
            with np.errstate(all="ignore"):  # as in a hole of the domain
                values = np.asarray(self._function(*where))
            if np.iscomplexobj(values):
                values = values.real + 0.618 * values.imag
            values = np.where(np.isfinite(values), values, np.nan)
            return np.broadcast_to(values, shape)
        except Exception as error:  # the user's own function may raise anything
            raise Unreadable from error

    def switches_with(self, index: int) -> bool:
        variable = self.setting.model.variables[index]
        return any(part.has(variable) for part in self.expression.atoms(*_SWITCHES))

    def arguments(self) -> Iterator[tuple[Datum, bool]]:
        """The quantities near whose zeros something narrow may be, and which are tests.

        The exponent of a Gaussian shows its centre from afar, however narrow it is.
        """
        whole, tests = self.expression, _tests(self.expression)
        others = {
            call.args[-1]
            for call in whole.atoms(sp.Function)
            if not isinstance(call, (sp.sin, sp.cos, AppliedUndef, *_SWITCHES))
        }
        others |= {
            power.base if power.exp.is_number else power.exp
            for power in whole.atoms(sp.Pow)
            if not (power.exp.is_Integer and 0 < power.exp < 9)
        }
        for part in sorted(tests | others, key=sp.default_sort_key):
            inner = Datum(self.setting, part, self.label, self.face)
            if inner.axes and not inner.is_opaque:
                yield inner, part in tests

    def breaks_at(self, inner: Datum) -> bool:
        """Has the datum a jump, a kink or a branch point where `inner` is zero?"""
        whole = self.expression
        roots = {p.base for p in whole.atoms(sp.Pow) if not p.exp.is_integer}
        others = {call.args[0] for call in whole.atoms(sp.Abs, sp.log)}
        return inner.expression in _tests(whole) | roots | others

    def _compiled(self) -> Callable[..., Any]:
        variables = self.setting.model.variables
        names: dict[str, Any] = {_SUM.__name__: _uncancelled}
        expression = self.expression
        for call in expression.atoms(AppliedUndef):
            name = f"given{len(names)}"
            names[name] = self._for_arrays(self.setting.functions[call])
            expression = expression.xreplace({call: sp.Function(name)(*call.args)})
        long = {n for n in expression.atoms(sp.Rational) if max(abs(n.p), n.q) > 2**31}
        # Dummies, since lambdify would put the user's names into code.
        slots = {variables[i]: sp.Dummy() for i in self._used}
        expression = expression.replace(
            lambda e: e.is_Add and sum(not a.is_number for a in e.args) > 1,
            lambda e: _SUM(*e.args),
        ).xreplace(slots | {n: sp.Float(n, 20) for n in long})
        return sp.lambdify(
            [*slots.values()], expression, [names, "scipy", "numpy"], docstring_limit=0
        )

    def _for_arrays(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Array) -> Any:
            with suppress(TypeError, ValueError, IndexError):
                return np.asarray(function(*map(np.array, arguments))) + 0.0
            self.is_slow = True
            values = np.frompyfunc(function, len(arguments), 1)(*arguments)
            return np.array(np.asarray(values).tolist())

        return call


def _tests(expression: sp.Expr) -> set[sp.Expr]:
    """The quantities whose signs choose between the branches of `expression`."""
    tests = {test.lhs - test.rhs for test in expression.atoms(sp.Rel)}
    tests |= {call.args[0] for call in expression.atoms(sp.Heaviside, sp.sign)}
    return tests | {c.args[0] - c.args[1] for c in expression.atoms(sp.Min, sp.Max)}


def _uncancelled(*terms: Any) -> Any:
    """A sum that is zero where only rounding errors are left, which look like spikes."""
    total = sum(terms)
    return np.where(np.abs(total) < 1e-12 * sum(map(np.abs, terms)), 0, total)


def data_of(setting: Setting) -> Iterator[Datum]:
    """Each part of the equations and the conditions that varies, and is known."""
    model = setting.model
    stated: list[tuple[sp.Expr, str, dict[int, float]]] = [
        (equation, "the equation", {}) for equation in model.equations
    ]
    stated += [
        (
            b.expression,
            "a boundary condition",
            {} if isinstance(b, Edge) else {b.axis: b.side},
        )
        for b in model.boundaries
    ]
    stated += [(tie.expression, "a condition", {}) for tie in model.ties]
    stated += [(value, f"the output {k}", {}) for k, value in model.outputs.items()]
    stated += [
        (start.value, "an initial condition", {len(model.axes): 0})
        for start in model.initials
    ]
    seen = set()
    for expression, label, face in stated:
        for part in _parts(setting, filled(model, sp.sympify(expression))):
            key = part.as_coeff_Mul()[1], *face.items()
            if key not in seen and not _is_plain(part):
                seen.add(key)
                if (datum := Datum(setting, part, label, face)).axes:
                    yield datum


def shape_of(setting: Setting) -> Iterator[Datum]:
    """One inside the domain and zero outside it, if it is not the whole box."""
    if setting.region is not None:
        inside = sp.Piecewise((1, setting.region), (0, True))
        yield Datum(setting, inside, "the region", {})


def _is_plain(part: sp.Expr) -> bool:
    """Is it a polynomial of so low a degree that it can hide nothing?"""
    powers = (power.exp for power in part.atoms(sp.Pow) if not power.is_number)
    calls = (call for call in part.atoms(sp.Function, sp.Min, sp.Max))
    return all(p.is_Integer and 0 < p < 9 for p in powers) and all(
        call.is_number for call in calls
    )


def _along_axis(model: Model, integral: sp.Integral) -> sp.Expr:
    """The integrand as a function of the axes. A kernel is taken at one inner point."""
    body, s, *_ = outermost(integral)
    places = (
        pair for each in body.atoms(sp.Subs) for pair in places_of(each)[1].items()
    )
    along = {x for x, point in places if point == s}
    for axis in model.axes:
        if axis.symbol in along or axis.symbol.name == s.name:
            middle = filled(model, sp.sympify(axis.start + axis.end) / 2)
            is_kernel = axis.symbol in body.free_symbols - {s}
            return body.xreplace({s: middle if is_kernel else axis.symbol})
    return body


def _parts(setting: Setting, node: Any) -> Iterator[sp.Expr]:
    """The largest pieces of `node` that can be evaluated before the solve.

    Pieces must stay whole: each of two steps is harmless, but their difference is a pulse.
    """

    def is_known(part: sp.Basic) -> bool:
        return (
            not part.has(*_OPERATORS)
            and part.atoms(AppliedUndef) <= setting.functions.keys()
            and part.free_symbols <= set(setting.model.variables)
        )

    if isinstance(node, sp.Expr) and is_known(node):
        yield node
        return
    inner = node.args
    if node.is_Add or node.is_Mul:
        sums, inner = defaultdict(list), []
        for term in sp.Add.make_args(node):
            known, rest = sp.sift(sp.Mul.make_args(term), is_known, binary=True)
            sums[tuple(rest)].append(sp.Mul(*known))
            inner += rest
        yield from (sp.Add(*terms) for terms in sums.values())
    elif isinstance(node, sp.DiracDelta):  # it must lie on a node, as a jump must
        inner = [sp.Heaviside(node.args[0])]
    elif isinstance(node, sp.Integral):
        inner = [_along_axis(setting.model, node)]
    elif isinstance(node, sp.Piecewise):
        tests = [test for _, test in node.args if is_known(test)]
        yield sp.Piecewise(*((k, t) for k, t in enumerate(tests, 1)), (0, True))
    elif isinstance(node, sp.Derivative) and is_known(node.expr):
        if is_known(slope := node.doit()):
            yield slope
    for part in inner:
        yield from _parts(setting, part)
