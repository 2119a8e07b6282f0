"""A problem as its author states it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any

import sympy as sp

from fdgen.coupling.joining import system_of
from fdgen.discretize.system import System
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme, arguments
from fdgen.shapes.assembly import shape_system
from fdgen.spec.expressions import nearest
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.spec.reading import Statement, read_model
from fdgen.spec.typesetting import problem_latex


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Equations, a domain, conditions and a scheme. Immutable, and checked when made.

    equations: an Eq, or a list of them. A bare expression equals zero.
    space: one to three (symbol, start, end).
    time: (symbol, start, end); left out for a steady problem.
    conditions: boundary and initial conditions, as Eq(u, 0).subs(x, 0).
    parameters: {symbol or data function: default}; None means that solve needs it.
    exact: a known solution, as an expression or {unknown: expression}.
    guess: Newton's starting point, in the same form.
    eigenvalue: the symbol in which this is an eigenproblem.
    unknowns: constant symbols to solve for, in a steady problem.
    region: a shape within the box, as x**2 + y**2 <= 1, with conditions from fd.on. Or
        {unknown: the part of an axis on which it lives}, as {a: x <= s, b: x >= s}.
    outputs: {name: expression of the solution}, to be computed with it.
    until: an inequality in the solution. The run ends when it first holds.
    scheme: an fd.Scheme.
    """

    name: str
    equations: Any
    _: KW_ONLY
    space: Any
    time: Any = None
    conditions: Any = ()
    parameters: Any = None
    exact: Any = None
    guess: Any = None
    eigenvalue: Any = None
    unknowns: Any = ()
    region: Any = None
    outputs: Any = None
    until: Any = None
    scheme: Scheme = field(default_factory=Scheme)
    _model: Model = field(init=False)
    _system: System = field(init=False)

    def __post_init__(self) -> None:
        def keep(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        keep("equations", _sequence(self.equations))
        keep("conditions", _sequence(self.conditions))
        keep("unknowns", _sequence(self.unknowns))
        space = _sequence(self.space)
        if space and not isinstance(space[0], Iterable):  # one axis, without its list
            space = (space,)
        keep("space", tuple(_sequence(axis) for axis in space))
        keep("time", None if self.time is None else _sequence(self.time))
        keep("parameters", {} if self.parameters is None else self.parameters)
        for name in ("parameters", "exact", "guess", "region", "outputs"):
            if isinstance(getattr(self, name), Mapping):
                keep(name, MappingProxyType(dict(getattr(self, name))))
        keep("scheme", Scheme() if self.scheme is None else self.scheme)
        if not isinstance(self.scheme, Scheme):
            raise SpecError(
                f"scheme is {self.scheme!r}, but must be an fd.Scheme, such as "
                'fd.Scheme(order=2, time="crank-nicolson").'
            )
        stated = (getattr(self, f.name) for f in dataclasses.fields(Statement))
        keep("_model", read_model(Statement(*stated)))
        # Whether the conditions suit the equations shows only when both are laid out.
        lay_out = system_of if self._model.shape is None else shape_system
        keep("_system", lay_out(self._model, self.scheme))

    def replace(self, **changes: Any) -> Problem:
        """A copy with some arguments changed, checked anew."""
        known = arguments(self)
        for name in changes.keys() - known:
            raise SpecError(f"A Problem has no argument {name}.{nearest(name, known)}")
        return dataclasses.replace(self, **changes)

    def __reduce__(self) -> tuple[Any, ...]:
        # sympy evaluates an Eq as it is unpickled, and an assumption may decide it.
        given = arguments(self)
        for name in ("equations", "conditions"):
            given[name] = [
                (
                    {"lhs": entry.lhs, "rhs": entry.rhs}
                    if isinstance(entry, sp.Eq)
                    else entry
                )
                for entry in given[name]
            ]
        return _restated, (given,)

    def __repr__(self) -> str:
        model = self._model
        spans = model.spans
        lines = [
            *model.labels,
            *(
                f"{s.symbol} from {s.start} to {s.end}" + ", periodic" * s.periodic
                for s in spans
            ),
            *(
                f"{text(u)} lives from {r.symbol} = {text(r.start)} to {text(r.end)}"
                for u, r in model.regions.items()
            ),
            *[f"within {text(model.shape)}"] * (model.shape is not None),
            *(boundary.label for boundary in model.boundaries),
            *(tie.label for tie in model.ties),
            *(initial.label for initial in model.initials),
            repr(self.scheme),
        ]
        return "\n  ".join([f"Problem {self.name!r}", *lines])

    def _repr_latex_(self) -> str:
        return problem_latex(self._model, self.equations)


def discretize(problem: Problem) -> System:
    """The difference equations of `problem`, which were made when it was checked."""
    if not isinstance(problem, Problem):
        raise SpecError(f"Received {problem!r}, but expected an fd.Problem.")
    return problem._system


def _restated(given: dict[str, Any]) -> Problem:
    """The problem that `Problem.__reduce__` took apart. Stored pickles call this."""
    statements: dict[str, Any] = {
        name: [
            sp.Eq(**entry, evaluate=False) if isinstance(entry, dict) else entry
            for entry in given[name]
        ]
        for name in ("equations", "conditions")
    }
    return Problem(**(given | statements))


def _sequence(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return tuple(given) if many else (given,)
