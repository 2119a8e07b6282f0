"""The single numbers in a problem on a shape: lumped unknowns, integrals, values at points.

To the equations of the fields they are plain symbols. Each that hangs on the solution is the
first entry of a field of its own, so that a matrix has only one full row and column for it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import sympy as sp

from fdgen.discretize.equations.jets import Jets
from fdgen.discretize.system import At, Field, Row
from fdgen.errors import SpecError
from fdgen.shapes.reports import Reader
from fdgen.shapes.terms import Terms
from fdgen.spec.edges import is_lumped, with_names
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.spec.places import free_axes

Statement = tuple[sp.Expr, str]  # what must be zero, and its label


class Numbers:
    """`plain` is the problem of the fields alone."""

    def __init__(self, model: Model) -> None:
        self.model, self.names = model, dict[sp.Expr, sp.Symbol]()
        self.lumped = [u for u in model.unknowns if is_lumped(u, model)]
        for unknown in self.lumped:
            self.named(unknown)
        stated = [
            (self.named(e), label)
            for e, label in zip(model.equations, model.labels, strict=True)
        ]
        own = [
            pair
            for pair in stated
            if pair[0].has(*model.unknowns) or free_axes(pair[0], model)
        ]
        self.statements = [pair for pair in stated if pair not in own]
        self.statements += [
            (self.named(tie.expression), tie.label) for tie in model.ties
        ]
        fields = tuple(u for u in model.unknowns if u not in self.lumped)
        if len(own) != len(fields):
            raise SpecError(
                f"There are {len(own)} equations that vary in space, for the fields"
                f" {', '.join(map(text, fields))}. Each needs one."
            )
        self.plain = dataclasses.replace(
            model,
            unknowns=fields,
            equations=tuple(equation for equation, _ in own),
            labels=tuple(label for _, label in own),
            boundaries=tuple(
                dataclasses.replace(b, expression=self.named(b.expression))
                for b in model.boundaries
            ),
            ties=(),
            initials=tuple(i for i in model.initials if i.unknown in fields),
            guess={u: value for u, value in model.guess.items() if u in fields},
        )
        # With no lumped unknown, a statement can only fix the level of a floating field.
        self.levels = [] if self.lumped else self.statements
        read = sp.Tuple(
            *self.plain.equations, *(b.expression for b in self.plain.boundaries)
        )
        self.taken = [n for n in self.names if isinstance(n, sp.Subs | sp.Integral)]
        self.live = [n for n in self.taken if self._is_live(n)]
        if self.levels and not read.has(*(self.names[n] for n in self.live)):
            self.live = []
        if self.lumped and len(self.statements) != len(self.lumped):
            raise SpecError(
                f"The numbers {', '.join(map(text, self.lumped))} need one equation or"
                f" condition each, but there are {len(self.statements)} that give a"
                " number."
            )

    def named(self, expression: sp.Expr) -> sp.Expr:
        return with_names(expression, self.model, self.names)

    def _is_live(self, number: sp.Expr) -> bool:
        inner = (n for n, name in self.names.items() if number.has(name))
        return number.has(*self.model.unknowns) or any(map(self._is_live, inner))

    def floating(
        self, free: tuple[sp.Symbol, ...], jets: Jets
    ) -> tuple[sp.Symbol, ...]:
        """Those of the fields that the plain problem leaves `free` which stay so."""
        read = sp.Tuple(*self.live)
        free = tuple(field for field in free if not read.has(jets[field].function))
        if free and (self.lumped or self.live):
            raise SpecError(
                f"{free[0].name} is fixed only up to a constant. Together with an"
                " integral or a lumped unknown that is not supported on a shape: give"
                " its value on a part of the edge."
            )
        if self.levels and len(self.levels) != len(free):
            raise SpecError(
                f"The condition {self.levels[-1][1]} is surplus: it gives a number, but"
                " there is no constant in unknowns for it, and no field whose level is"
                " free."
            )
        return free

    def fields(self, jets: Jets) -> tuple[list[Field], list[Field]]:
        """Those of the lumped unknowns, and those that no result shows."""
        lumped = [Field(jets.array(u.name), u, 0, u.name, None) for u in self.lumped]
        hints = [
            "integral" if isinstance(n, sp.Integral) else "point_value"
            for n in self.live
        ]
        names = [f"{hint}_{k}" for k, hint in enumerate(hints, 1)]
        hidden = [Field(jets.array(name), sp.Dummy(), 0, name, None) for name in names]
        self._fields = dict(
            zip([*self.lumped, *self.live], [*lumped, *hidden], strict=True)
        )
        return lumped, hidden

    def bind(self, terms: Terms) -> None:
        """Let `terms` know the array of each symbol."""
        terms.numbers |= {
            self.names[n]: At(field.symbol, 0, 0) for n, field in self._fields.items()
        }
        for number in (n for n in self.taken if n not in self.live):
            terms.numbers[self.names[number]] = Reader(terms, number).number()
        self._rates: dict[sp.Expr, tuple[sp.Expr, Statement]] = {}
        for rate in (n for n in self.names if isinstance(n, sp.Derivative)):
            name = self.names[rate]
            own = [pair for pair in self.statements if pair[0].has(name)]
            others = [self.names[n] for n in self.names if isinstance(n, sp.Derivative)]
            if (
                rate.derivative_count > 1
                or len(own) != 1
                or (value := -own[0][0].subs(name, 0) / own[0][0].diff(name)).has(
                    *others
                )
                or own[0][0].diff(name).has(name)
            ):
                raise SpecError(
                    f"On a shape {text(rate)} is not supported, unless it is a first"
                    " derivative that one equation of its own gives."
                )
            terms.numbers[name] = Reader(terms, value).number()
            self._rates[rate.expr] = terms.numbers[name], own[0]

    def start(self, terms: Terms, field: Field) -> sp.Expr | None:
        """For a field of `fields`."""
        number = next(
            n for n, own in self._fields.items() if own.symbol == field.symbol
        )
        if number in self.live:
            return Reader(terms, number).number()
        given = [
            i.value for i in self.model.initials if i.unknown == number and not i.order
        ]
        if len(given) != (number in self._rates):
            raise SpecError(
                f"{text(number)} takes {int(number in self._rates)} initial"
                f" condition(s), but has {len(given)}."
            )
        value = given[0] if given else self.model.guess.get(number)
        if value is not None and free_axes(value, self.model):
            raise SpecError(
                f"The start of {text(number)} varies in space, but {text(number)} does"
                " not."
            )
        return None if value is None else Reader(terms, value).number()

    def rows(self, terms: Terms) -> Iterator[Row]:
        """Two for each field: one that keeps its other entries still, and that of the first."""
        left = [
            pair
            for pair in self.statements
            if pair not in [own for _, own in self._rates.values()]
        ]
        for number, field in self._fields.items():
            symbol, first, idle = (
                field.symbol,
                At(field.symbol, 0, 0),
                f"only {field.name}[0] counts",
            )
            yield (
                Row(symbol, sp.S.Zero, symbol, idle)
                if self.model.time
                else Row(symbol, symbol, None, idle)
            )
            if number in self._rates:
                value, (_, label) = self._rates[number]
                yield Row(symbol, value, first, label, (0, 0))
            elif number in self.live:
                value = Reader(terms, number).number()
                yield Row(symbol, first - value, None, text(number), (0, 0), value)
            else:
                statement = max(left, key=lambda pair: pair[0].has(self.names[number]))
                left.remove(statement)
                yield Row(
                    symbol,
                    Reader(terms, statement[0]).number(),
                    None,
                    statement[1],
                    (0, 0),
                )
