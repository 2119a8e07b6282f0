"""Unknowns that live on one grid, and the plain problem that they make by themselves."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.coupling.layers import Layers, Part, Within
from fdgen.coupling.local_form import Spike
from fdgen.coupling.ownership import held_in_place
from fdgen.discretize.equations.matching import best_matching
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.spec.conditions import is_at
from fdgen.spec.model import Boundary, Interval, Model, Tie
from fdgen.spec.notation import text
from fdgen.spec.places import free_axes, places_of, taken

Face = tuple[int, int]  # an axis of the whole problem, and a side
# Lumped unknowns are laid out on this ring, which needs no conditions, and taken off again.
RING = Interval(sp.Symbol("lumped"), sp.S.Zero, sp.S.One, periodic=True)


@dataclass(frozen=True)
class Home:
    axes: tuple[int, ...]
    part: Part = None
    rings: tuple[int, ...] = ()


@dataclass(frozen=True)
class Equation:
    expression: sp.Expr
    label: str
    index: int | None  # among the user's equations


@dataclass(frozen=True)
class Duties:
    """What a group has to satisfy: equations on its grid, and ties on its faces."""

    equations: tuple[Equation, ...] = ()
    ties: tuple[tuple[Tie, Face], ...] = ()


def groups_of(layers: Layers) -> list[Group]:
    model, members = layers.model, dict[Home, list[sp.Expr]]()
    for unknown in model.unknowns:
        axes = free_axes(unknown, model)
        rings = tuple(
            k
            for k in axes
            if model.axes[k].periodic or (model.axes[k].symbol, unknown) in model.rings
        )
        for part in layers.homes_of(unknown, [unknown]):
            members.setdefault(Home(axes, part, rings), []).append(unknown)
    return [Group(layers, home, unknowns) for home, unknowns in members.items()]


class Group:
    """`links` has the expression that each of the group's made-up data stands for."""

    def __init__(self, layers: Layers, home: Home, unknowns: list[sp.Expr]) -> None:
        self.layers, self.model, self.home = layers, layers.model, home
        self.time = self.model.variables[len(self.model.axes) :]
        self.spans = tuple(
            dataclasses.replace(layers.span(k, home.part), periodic=k in home.rings)
            for k in home.axes
        ) or (RING,)
        # Each unknown as the group's own problem spells it.
        self.own = {u: u if home.axes else _lumped(u, self.time) for u in unknowns}
        self.links: dict[sp.Expr, sp.Expr] = {}

    @property
    def title(self) -> str:
        names = ", ".join(map(text, self.own))
        if self.home.part is None:
            return names
        span = self.layers.span(self.layers.axis, self.home.part)
        return f"{names} from {span.symbol} = {text(span.start)} to {text(span.end)}"

    def problem(self, duties: Duties) -> Model:
        """The model of this group alone."""
        model, part = self.model, self.home.part
        equations = self._equations(duties.equations)
        boundaries = tuple(self.boundary(tie, face) for tie, face in duties.ties)
        initials = tuple(
            dataclasses.replace(
                i, unknown=self.own[i.unknown], value=self._data(i.value)
            )
            for i in model.initials
            if i.unknown in self.own
        )
        guess = {
            self.own[u]: self._data(g) for u, g in model.guess.items() if u in self.own
        }
        variables = {span.symbol for span in self.spans} | set(self.time)
        parameters = {
            key: None if value is None else self.layers.decided(value, part)
            for key, value in model.parameters.items()
            if set(key.args) <= variables
        }
        parameters |= {key: self._typical(value) for key, value in self.links.items()}
        parameters |= dict.fromkeys(filter(None, [model.eigenvalue]))
        if _is_complex(model):
            parameters[sp.Dummy()] = sp.I
        return Model(
            name=model.name,
            axes=self.spans,
            time=model.time,
            unknowns=tuple(self.own.values()),
            equations=equations,
            labels=tuple(equation.label for equation in duties.equations),
            boundaries=boundaries,
            initials=initials,
            parameters=parameters,
            exact={},
            guess=guess,
            eigenvalue=None,
            is_block=True,
        )

    def scheme(self, whole: Scheme, problem: Model) -> Scheme:
        """What of the `whole` problem's scheme concerns this group."""
        time = whole.time
        if time in (None, "newmark") and _has_waves(self.model):
            time = "newmark" if _has_waves(problem) else "crank-nicolson"
        own = {span.symbol for span in self.spans}
        return whole.replace(
            time=time,
            grid={x: mapping for x, mapping in whole.grid.items() if x in own},
            stencils={d: s for d, s in whole.stencils.items() if d.expr in self.own},
        )

    def boundary(self, tie: Tie, face: Face) -> Boundary:
        local = self.local(tie.expression, face)
        if not local.has(*self.own):  # an integral takes the place of a value
            unknown = next(u for u in self.own if tie.expression.has(u))
            span = self.layers.span(face[0], self.home.part)
            value = taken(unknown, {span.symbol: span.at(face[1])})
            value = value if self.home.part is None else Within(value, self.home.part)
            local = unknown - self._link(value - tie.expression, "rest")
        return Boundary(
            self.home.axes.index(face[0]), face[1], local, tie.written, tie.label
        )

    def _equations(self, equations: tuple[Equation, ...]) -> tuple[sp.Expr, ...]:
        """One that does not hold its unknown z becomes z = (z - equation), all of it data."""
        held = [held_in_place(e.expression, self.model) for e in equations]
        columns = best_matching([[float(u in each) for u in self.own] for each in held])
        assert columns is not None
        found = []
        for equation, each, column in zip(equations, held, columns, strict=True):
            unknown, stated = list(self.own)[column], equation.expression
            if unknown in each:
                found.append(self.local(stated))
                continue
            if self.time and not self._is_reached(unknown, stated):
                raise SpecError(
                    f"{equation.label} is a constraint that does not hold {text(unknown)}, "
                    "which is not supported in time. Differentiate it in time, and put in "
                    "the equations for the rates."
                )
            found.append(self.own[unknown] - self._link(unknown - stated, "rest"))
        return tuple(found)

    def _is_reached(self, unknown: sp.Expr, constraint: sp.Expr) -> bool:
        """Can `unknown` move the constraint at once: by a condition, or a field with no rate?"""
        model, terms = self.model, sp.Tuple(*self.model.equations).atoms(sp.Derivative)
        rates = sp.Tuple(*(term for term in terms if self.time[0] in term.variables))
        return any(tie.expression.has(unknown) for tie in model.ties) or any(
            constraint.has(other) and not rates.has(other) for other in model.unknowns
        )

    def _data(self, value: sp.Expr) -> sp.Expr:
        return self.local(self.layers.decided(value, self.home.part))

    def local(self, node: Any, face: Face | None = None) -> Any:
        """`node` in the group's own unknowns and data. On a `face`, what is there is local."""
        model = self.model
        if node in self.own:
            return self.own[node]
        if node in model.unknowns:
            self.links[node] = node
            return node
        if isinstance(node, Within):
            is_here = self.home.part in (None, node.args[1])
            return (
                self.local(node.args[0], face)
                if is_here
                else self._link(node, "beyond")
            )
        if isinstance(node, sp.Subs):
            leaf, places = places_of(node)
            held = held_in_place(leaf, model)
            if self._is_on(places, face) and (not held or self.own.keys() & held):
                return self.local(self.layers.decided(leaf, self.home.part))
            return self._link(node, f"{text(leaf)}_at_{text(node.point[0])}")
        if isinstance(node, sp.Integral | Spike):
            return self._link(node, type(node).__name__.lower())
        if isinstance(node, sp.Derivative) and not set(node.variables) <= set(
            self.time
        ):
            held = [u for u in held_in_place(node, model) if u.has(*node.variables)]
            if held and not self.own.keys() & held:
                return self._link(node, text(node))
        if isinstance(node, AppliedUndef):
            return node
        parts = tuple(self.local(part, face) for part in node.args)
        return node if parts == node.args else node.func(*parts)

    def _is_on(self, places: dict[sp.Symbol, sp.Expr], face: Face | None) -> bool:
        if face is None:
            return False
        span = self.layers.span(face[0], self.home.part)
        return [*places] == [span.symbol] and is_at(span, places[span.symbol], face[1])

    def _link(self, expression: sp.Expr, hint: str) -> sp.Expr:
        for key, known in self.links.items():
            if known == expression:
                return key
        model = self.model
        things = (*model.variables, *model.parameters, *model.unknowns, *self.links)
        while hint in (thing.name for thing in things):
            hint += "'"
        free = [x for x in model.variables if x in expression.free_symbols]
        real = {} if _is_complex(model) else {"real": True}
        key = sp.Function(hint, **real)(*free) if free else sp.Symbol(hint, **real)
        self.links[key] = expression
        return key

    def _typical(self, expression: sp.Expr) -> sp.Expr | None:
        """Another group's unknown at the start, by which to tell the way of a flow."""
        model = self.model
        starts = [
            i.value for i in model.initials if (i.unknown, i.order) == (expression, 0)
        ]
        start = starts[0] if starts else model.guess.get(expression)
        is_plain = start is not None and not start.has(AppliedUndef, sp.Integral, Spike)
        return start if is_plain else None


def _lumped(unknown: sp.Expr, time: tuple[sp.Symbol, ...]) -> sp.Expr:
    function = sp.Function(unknown) if unknown.is_Symbol else unknown.func
    return function(RING.symbol, *time)


def _is_complex(model: Model) -> bool:
    stated = (
        *model.equations,
        *(condition.expression for condition in model.ties),
        *(initial.value for initial in model.initials),
        *filter(None, model.parameters.values()),
        *model.guess.values(),
    )
    return any(part.has(sp.I) for part in stated)


def _has_waves(model: Model) -> bool:
    t = model.time.symbol if model.time else None
    terms = sp.Tuple(*model.equations).atoms(sp.Derivative)
    return any(d.variables.count(t) > 1 and d.has(*model.unknowns) for d in terms)
