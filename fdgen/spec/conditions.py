"""Finding where each condition holds, whichever way sympy spelled that."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import SpecError, blaming
from fdgen.spec.expressions import nearest
from fdgen.spec.model import Boundary, Initial, Interval, Model
from fdgen.spec.notation import text

Place = frozenset[tuple[sp.Symbol, sp.Expr]]  # the variables that are fixed, and where


def read_conditions(
    model: Model, conditions: list[tuple[Any, tuple[sp.Expr, sp.Expr]]]
) -> Model:
    """`model` with its boundary conditions, initial conditions and periodic axes."""
    boundaries: list[Boundary] = []
    initials: list[Initial] = []
    joined: dict[int, set[sp.Expr]] = {}
    for index, (written, sides) in enumerate(conditions):
        with blaming("conditions", index):
            condition = _read(model, written, sides)
        if isinstance(condition, Boundary):
            boundaries.append(condition)
        elif isinstance(condition, Initial):
            initials.append(condition)
        else:
            joined.setdefault(condition[0], set()).add(condition[1])
    for axis, terms in joined.items():
        _check_periodic(model, axis, terms, boundaries)
    return dataclasses.replace(
        model,
        axes=tuple(
            dataclasses.replace(axis, periodic=index in joined)
            for index, axis in enumerate(model.axes)
        ),
        boundaries=tuple(boundaries),
        initials=tuple(initials),
    )


def _read(
    model: Model, written: Any, sides: tuple[sp.Expr, sp.Expr]
) -> Boundary | Initial | tuple[int, sp.Expr]:
    """One condition. For a periodic one: its axis, and the quantity that repeats."""
    lifter = _Lifter(model)
    lhs, rhs = (lifter.lift(side) for side in sides)
    stated = f"{text(lhs)} = {text(rhs)}"
    places = _places(lifter, model, f"{text(sides[0])} = {text(sides[1])}")
    variable = places[0][0]
    span = next(s for s in model.spans if s.symbol == variable)
    ends = {_side(span, value, stated, model) for _, value in places}
    if len(ends) > 1:
        return _index(model, variable), _joined(model, sides, lifter.unknown_places)
    (side,) = ends
    label = f"{stated} at {variable} = {text(span.at(side))}"
    for call, place in lifter.data_places:
        if any(v != variable or not _is_at(span, value, side) for v, value in place):
            raise SpecError(
                f"The condition {label} takes {text(call)} at another place. "
                "Nonlocal data are not supported."
            )
    if span is model.time:
        return _initial(model, lhs - rhs, written, label)
    return Boundary(_index(model, variable), side, lhs - rhs, written, label)


@dataclass
class _Lifter:
    """Gives each function its own arguments back, and notes where it was taken."""

    model: Model
    only: Place | None = None  # if given, unknowns taken elsewhere become zero
    unknown_places: list[Place] = field(default_factory=list)
    data_places: list[tuple[sp.Expr, Place]] = field(default_factory=list)

    def lift(self, node: Any, fixed: Place = frozenset()) -> Any:
        if isinstance(node, sp.Subs):
            inner = node.expr
            for variable, value in zip(node.variables, node.point, strict=True):
                axis = self._axis_of(variable, inner)
                if axis is None:
                    inner = inner.doit().subs(variable, value)
                else:
                    inner, fixed = inner.xreplace({variable: axis}), fixed | {
                        (axis, value)
                    }
            return self.lift(inner, fixed)
        if isinstance(node, sp.Derivative):
            # With a symbol for the end, sympy writes Derivative(u(L), L).
            for variable in set(node.variables) - set(self.model.variables):
                if axis := self._axis_of(variable, node):
                    return self.lift(
                        node.xreplace({variable: axis}), fixed | {(axis, variable)}
                    )
            inner = self.lift(node.expr, fixed)
            return sp.Derivative(inner, *node.variable_count) if inner != 0 else inner
        if isinstance(node, AppliedUndef):
            return self._call(node, fixed)
        if not node.has(AppliedUndef):
            return node
        return node.func(*(self.lift(argument, fixed) for argument in node.args))

    def _declared(self, call: sp.Expr) -> sp.Expr:
        known = [f for f in (*self.model.unknowns, *self.model.parameters) if f.args]
        for function in known:
            if function.func == call.func:
                if len(function.args) != len(call.args):
                    raise SpecError(
                        f"A condition holds {call}, but expected {function}."
                    )
                return function
        raise SpecError(
            f"A condition holds {call}, which is neither an unknown of the equations "
            f"nor in parameters.{nearest(call.func.__name__, map(text, known))}"
        )

    def _axis_of(self, variable: sp.Symbol, expression: sp.Expr) -> sp.Symbol | None:
        for call in sorted(expression.atoms(AppliedUndef), key=sp.default_sort_key):
            if variable in call.args:
                return self._declared(call).args[call.args.index(variable)]
        return None

    def _call(self, call: sp.Expr, fixed: Place) -> sp.Expr:
        function = self._declared(call)
        pairs = zip(function.args, call.args, strict=True)
        place = frozenset(
            (own, dict(fixed).get(own, given) if own == given else given)
            for own, given in pairs
            if own != given or own in dict(fixed)
        )
        if function not in self.model.unknowns:
            self.data_places.append((function, place))
            return function
        self.unknown_places.append(place)
        return function if self.only in (None, place) else sp.S.Zero


def _places(
    lifter: _Lifter, model: Model, shown: str
) -> list[tuple[sp.Symbol, sp.Expr]]:
    """The places of the unknowns, which must all fix one and the same variable."""
    places, example = lifter.unknown_places, model.axes[0]
    advice = (
        "Differentiate first and substitute last, as in "
        f"sp.Eq({text(model.unknowns[0])}, 0).subs({example.symbol}, {text(example.start)})."
    )
    if not places:
        raise SpecError(f"The condition {shown} holds no unknown. {advice}")
    if not all(places):
        raise SpecError(f"The condition {shown} does not say where it holds. {advice}")
    fixed = [pair for place in places for pair in place]
    if len({variable for variable, _ in fixed}) > 1:
        raise SpecError(
            f"The condition {shown} fixes more than one variable. Conditions at a point "
            "or on an edge are not supported: each holds on a whole face, or at the start."
        )
    return fixed


def _index(model: Model, variable: sp.Symbol) -> int:
    if variable not in model.variables[: len(model.axes)]:
        raise SpecError(
            f"Conditions that are periodic in {variable} are not supported."
        )
    return model.variables.index(variable)


def _is_at(span: Interval, value: sp.Expr, side: int) -> bool:
    gap = sp.expand(value - span.at(side)) / (span.end - span.start)
    return bool(gap.is_number and abs(complex(gap)) < 1e-12)


def _side(span: Interval, value: sp.Expr, stated: str, model: Model) -> int:
    """0 for the start and 1 for the end."""
    for side in (0,) if span is model.time else (0, 1):
        if _is_at(span, value, side):
            return side
    where = f"The condition {stated} is at {span.symbol} = {text(value)}"
    if span is model.time:
        raise SpecError(
            f"{where}, but the run starts at {span.symbol} = {text(span.start)}. To run "
            f"backward from there, give time=({span.symbol}, {text(value)}, ...)."
        )
    if value.has(*model.variables):
        raise SpecError(f"{where}. Non-rectangular domains are not supported.")
    raise SpecError(
        f"{where}, but the faces are {span.symbol} = {text(span.start)} and "
        f"{span.symbol} = {text(span.end)}. Move it to one of them, spelled as in space; "
        "conditions inside the domain, such as an interface with a jump, are not supported."
    )


def _joined(
    model: Model, sides: tuple[sp.Expr, sp.Expr], places: list[Place]
) -> sp.Expr:
    """The quantity that a condition on two faces makes periodic."""
    whole = sides[0] - sides[1]
    parts = [_Lifter(model, only=place).lift(whole) for place in dict.fromkeys(places)]
    quantity = parts[0].as_independent(*model.unknowns, as_Add=False)[1]
    simple = quantity in model.unknowns or isinstance(quantity, sp.Derivative)
    if not simple or sp.expand(sum(parts)) != 0:
        raise SpecError(
            f"The condition {text(sides[0])} = {text(sides[1])} ties two faces together. "
            "Of such nonlocal conditions only periodicity is supported, as in "
            "sp.Eq(u.subs(x, 0), u.subs(x, 1))."
        )
    return quantity


def _check_periodic(
    model: Model, axis: int, terms: set[sp.Expr], boundaries: list[Boundary]
) -> None:
    span = model.axes[axis]
    for boundary in boundaries:
        if boundary.axis == axis:
            raise SpecError(
                f"The condition {boundary.label} is surplus, since {span.symbol} is "
                "periodic. An axis is periodic for all unknowns or for none."
            )
    for unknown in model.unknowns:
        if unknown not in terms:
            name, x = text(unknown), span.symbol
            raise SpecError(
                f"{x} is periodic, but the condition for {name} is missing. Add "
                f"sp.Eq({name}.subs({x}, {text(span.start)}), {name}.subs({x}, {text(span.end)}))."
            )


def _initial(model: Model, expression: sp.Expr, written: Any, label: str) -> Initial:
    assert model.time is not None
    for unknown in model.unknowns:
        for order in (1, 0):
            value = sp.Dummy()
            stated = expression.subs(unknown.diff(model.time.symbol, order), value)
            factor = stated.diff(value)
            if factor != 0 and not (stated.has(*model.unknowns) or factor.has(value)):
                return Initial(
                    unknown, order, -stated.subs(value, 0) / factor, written, label
                )
    raise SpecError(
        f"The initial condition {label} must give one unknown, or its first time "
        "derivative, in terms of known quantities."
    )
