"""Sharing the equations and the conditions of a coupled problem among its groups.

A condition that ties two places may stand in a row at either. One with no axis left may be
the equation of a constant. The choices are tried in turn, the most natural first, until
every group has just the conditions that it needs.
"""

from __future__ import annotations

import dataclasses
import itertools
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.coupling.groups import Duties, Equation, Face, Group
from fdgen.coupling.layers import Layers, Within
from fdgen.coupling.local_form import Spike
from fdgen.discretize.assembly import laid_out
from fdgen.discretize.equations.balances import read_balances
from fdgen.discretize.equations.jets import Jets
from fdgen.discretize.equations.pde import Pde
from fdgen.errors import SpecError, blaming
from fdgen.schemes.scheme import Scheme
from fdgen.spec.conditions import is_at
from fdgen.spec.model import Tie
from fdgen.spec.notation import text
from fdgen.spec.places import free_axes, occurrences, places_of

MOST_TRIES = 500


@dataclass(frozen=True)
class Seat:
    """Where a tie may stand: on a face of a group, or with no face among its equations."""

    group: Group
    face: Face | None
    score: float


class Surplus(SpecError):
    """All conditions are there without this integral, so that it can only fix a level."""

    tie: Tie


def share_out(
    layers: Layers,
    groups: list[Group],
    owners: list[sp.Expr],
    ties: list[Tie],
    scheme: Scheme,
) -> dict[Group, Duties]:
    equations = {group: _equations(layers, group, owners) for group in groups}
    pieces = [(piece, part) for tie in ties for piece, part in _pieces(layers, tie)]
    seats = {}
    for tie, part in pieces:
        with blaming("conditions", tie.index if tie.index >= 0 else None):
            seats[tie, part] = _seats(layers, groups, equations, tie, part)
    return _Search(equations, seats, scheme).run()


def _equations(
    layers: Layers, group: Group, owners: list[sp.Expr]
) -> tuple[Equation, ...]:
    model, part, found = layers.model, group.home.part, []
    for index, unknown in enumerate(owners):
        if unknown in group.own:
            stated = layers.decided(model.equations[index], part)
            if part is not None and part + 1 in layers.parts_of([unknown]):
                spikes = (s for s in stated.atoms(Spike) if s.args[0] == layers.symbol)
                stated = stated.xreplace({s: Spike(*s.args[:3], 1) for s in spikes})
            found.append(Equation(stated, model.labels[index], index))
    return tuple(found)


def _pieces(layers: Layers, tie: Tie) -> Iterator[tuple[Tie, int | None]]:
    """A condition that runs along the divided axis is one for each part."""
    x, found = layers.symbol, occurrences(tie.expression, layers.model)
    along = [unknown for unknown, places in found if x not in places]
    parts = layers.homes_of(tie.expression, along)
    if not parts:
        raise SpecError(
            f"The unknowns of the condition {tie.label} share no part of {x}."
        )
    for part in parts:
        yield dataclasses.replace(
            tie, expression=layers.decided(tie.expression, part)
        ), part


def _seats(
    layers: Layers,
    groups: list[Group],
    equations: dict[Group, tuple[Equation, ...]],
    tie: Tie,
    part: int | None,
) -> list[Seat]:
    model, seats = layers.model, []
    free = free_axes(tie.expression, model)
    for group in groups:
        home = group.home
        if part is not None and home.part != part:
            continue
        if home.axes == free and len(equations[group]) < len(group.own):
            seats.append(Seat(group, None, _claim(group, equations[group], tie)))
        across = [axis for axis in home.axes if axis not in free]
        if (
            len(across) == 1
            and len(home.axes) > len(free)
            and across[0] not in home.rings
        ):
            for face in ((across[0], 0), (across[0], 1)):
                if (score := _fit(group, tie.expression, face)) is not None:
                    seats.append(Seat(group, face, score))
    if seats:
        return sorted(seats, key=lambda seat: -seat.score)
    if _is_level(tie, layers):
        raise _surplus(tie)
    unknown, places = next(occurrences(tie.expression, model))
    if not places:
        raise SpecError(
            f"The condition {tie.label} does not say where it holds. Differentiate first "
            "and substitute last, as in sp.Eq(u.diff(x), 0).subs(x, 1)."
        )
    if any((x, unknown) in model.rings for x in places):
        raise SpecError(
            f"The condition {tie.label} is surplus, since {text(unknown)} is periodic."
        )
    raise SpecError(
        f"The condition {tie.label} is on no face of its unknowns, as space or region "
        "spell them. Move it to one. A condition inside the domain or at a point needs a "
        "constant in unknowns for it to determine."
    )


def _claim(group: Group, equations: tuple[Equation, ...], tie: Tie) -> float:
    """How well `tie` suits as an equation of `group`. Best if it alone holds a rate."""
    rates = (d for d in tie.expression.atoms(sp.Derivative) if d.expr in group.own)
    if any(not any(e.expression.has(rate) for e in equations) for rate in rates):
        return 10
    return -0.5 if tie.expression.has(*group.own) else -1


def _fit(group: Group, expression: sp.Basic, face: Face) -> float | None:
    """The order of the derivative across `face`; -2 for an integral; None for neither."""
    span = group.layers.span(face[0], group.home.part)
    if isinstance(expression, Within) and expression.args[1] != group.home.part:
        return None
    if isinstance(expression, sp.Subs):
        leaf, places = places_of(expression)
        point = places.get(span.symbol)
        if point is None or not leaf.has(*group.own):
            return None
        if [*places] == [span.symbol] and is_at(span, point, face[1]):
            terms = (d for d in leaf.atoms(sp.Derivative) if d.has(*group.own))
            return max((d.variables.count(span.symbol) for d in terms), default=0)
        return -2 if point.is_Dummy else None
    found = (_fit(group, part, face) for part in expression.args)
    return max((score for score in found if score is not None), default=None)


def _is_level(tie: Tie, layers: Layers) -> bool:
    return tie.expression.has(sp.Integral) and not free_axes(
        tie.expression, layers.model
    )


def _surplus(tie: Tie) -> Surplus:
    error = Surplus(
        f"The condition {tie.label} is surplus: the other conditions leave nothing for "
        "it to fix. Remove one, or add an unknown for it to determine."
    )
    error.tie = tie
    return error


Key = tuple[Tie, int | None]


class _Search:
    def __init__(
        self,
        equations: dict[Group, tuple[Equation, ...]],
        seats: dict[Key, list[Seat]],
        scheme: Scheme,
    ) -> None:
        self.equations, self.seats, self.scheme = equations, seats, scheme
        self.faults: dict[tuple[Group, Duties], SpecError | None] = {}
        self.room: dict[tuple[Group, Face | None], int] = {}
        for group, own in equations.items():
            self.room[group, None] = len(group.own) - len(own)
            is_choice = any(
                s.group is group for each in seats.values() if each[1:] for s in each
            )
            for axis, most in zip(
                group.home.axes, self._most(group, is_choice), strict=False
            ):
                self.room |= {(group, (axis, side)): most for side in (0, 1)}

    def _most(self, group: Group, matters: bool) -> list[int]:
        """The most conditions that one face takes, along each axis."""
        if not matters or self.room[group, None]:
            return [len(self.seats)] * len(group.home.axes)
        problem = group.problem(Duties(self.equations[group]))
        jets, scheme = Jets(problem), group.scheme(self.scheme, problem)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pde = Pde(jets, scheme, read_balances(jets, scheme))
        return [sum((p.order + 1) // 2 for p in each) for each in pde.principals]

    def run(self) -> dict[Group, Duties]:
        def urgency(key: Key) -> float:
            first, *others = self.seats[key]
            return others[0].score - first.score if others else -100

        keys = sorted(self.seats, key=urgency)
        first = None
        for taken in itertools.islice(self._seatings(keys, {}), MOST_TRIES):
            duties = self._duties(taken)
            fault = next(
                filter(None, itertools.starmap(self._fault, duties.items())), None
            )
            if fault is None:
                return duties
            first = first or fault
        levels = [
            tie for tie, _ in keys if _is_level(tie, next(iter(self.equations)).layers)
        ]
        if levels and first is None:
            raise _surplus(levels[-1])
        raise first or self._crowded(keys)

    def _seatings(
        self, keys: list[Key], taken: dict[Key, Seat]
    ) -> Iterator[dict[Key, Seat]]:
        if len(taken) == len(keys):
            yield taken
            return
        key, counts = keys[len(taken)], Counter(
            (s.group, s.face) for s in taken.values()
        )
        for seat in self.seats[key]:
            if counts[seat.group, seat.face] < self.room[seat.group, seat.face]:
                yield from self._seatings(keys, taken | {key: seat})

    def _crowded(self, keys: list[Key]) -> SpecError:
        """The fault of the seating that fills the faces most evenly."""
        taken: dict[Key, Seat] = {}
        for key in keys:
            counts = Counter((s.group, s.face) for s in taken.values())
            taken[key] = max(
                self.seats[key],
                key=lambda s: counts[s.group, s.face] < self.room[s.group, s.face],
            )
        faults = itertools.starmap(self._fault, self._duties(taken).items())
        return next(filter(None, faults), None) or _surplus(keys[-1][0])

    def _duties(self, taken: dict[Key, Seat]) -> dict[Group, Duties]:
        found = {}
        for group, equations in self.equations.items():
            own = [
                (key[0], taken[key].face)
                for key in self.seats
                if taken[key].group is group
            ]
            more = (
                Equation(t.expression, t.label, None) for t, face in own if face is None
            )
            faces = tuple((tie, face) for tie, face in own if face is not None)
            found[group] = Duties((*equations, *more), faces)
        return found

    def _fault(self, group: Group, duties: Duties) -> SpecError | None:
        if (group, duties) not in self.faults:
            self.faults[group, duties] = self._tried(group, duties)
        return self.faults[group, duties]

    def _tried(self, group: Group, duties: Duties) -> SpecError | None:
        if len(duties.equations) != len(group.own):
            return SpecError(
                f"There are {len(duties.equations)} equations or spare conditions for "
                f"{group.title}. Each unknown needs one equation, or a condition in its "
                "place; a function that is given belongs in parameters."
            )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem = group.problem(duties)
                laid_out(problem, group.scheme(self.scheme, problem))
        except SpecError as error:
            if len(self.equations) > 1:
                error.args = (f"For {group.title}: {error}",)
            return error
        return None
