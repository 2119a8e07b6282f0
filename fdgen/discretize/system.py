"""The discrete system: the one record that analysis and every back end read.

A system is a short straight-line program over arrays. Its inputs are the fields, the
coordinates, the samples of data functions and the parameters. Each of its `terms`
names one more array. Its `rows` are pointwise expressions of all of these, and give
each field one equation at each node.

Arrays broadcast as on an open mesh. Along an axis an array lives on the n + 1 nodes
(a periodic axis too: its last node repeats the first) or on the n midpoints. The
symbols that fdgen makes are `Dummy`s, whose names are only hints for the printer.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from fdgen.discretize.difference import Difference
from fdgen.schemes.scheme import Scheme
from fdgen.schemes.time import TimeScheme
from fdgen.spec.model import Boundary, Interval, Model


class At(sp.Function):
    """`At(array, axis, layer)`: one layer of nodes; -1 is the last, as in numpy.

    `array` is always a symbol. In an expression on a face every array stands inside
    an `At` of that face's axis, the coordinates of the other axes too.
    """

    nargs = 3


class Layer(At):
    """The same in an expression on the grid, which repeats it along the axis."""


@dataclass(frozen=True)
class Axis:
    """The grid along one axis.

    `step` is (end - start) / n. On a stretched axis differences are taken in the
    evenly spaced coordinate `even`, the nodes are `mapping` (an expression in `even`),
    and the rows carry the metric. Otherwise `mapping` is None and `even` is unused.
    """

    interval: Interval
    step: sp.Symbol
    midpoints: sp.Symbol
    even: sp.Symbol
    even_midpoints: sp.Symbol
    mapping: sp.Expr | None
    fewest: int  # intervals that the widest formula needs

    @property
    def nodes(self) -> sp.Symbol:
        return self.interval.symbol

    @property
    def distance(self) -> sp.Expr:
        """On a stretched axis, the true distance between the two nodes of a midpoint."""
        assert self.mapping is not None
        above, below = (
            self.mapping.xreplace(
                {self.even: self.even_midpoints + way * self.step / 2}
            )
            for way in (1, -1)
        )
        return above - below


@dataclass(frozen=True)
class Field:
    """An array of the state: an unknown (`order` 0) or its rate (`order` 1).

    An equation of second order in time becomes two fields, with u_t = v.
    """

    symbol: sp.Symbol
    unknown: sp.Expr
    order: int
    name: str  # as the user spelled it; a rate has "u_t"
    # Nodal values at the start, or Newton's guess. None where none is given: a field
    # with no time derivative, or a steady problem with no guess.
    start: sp.Expr | None
    lacks: tuple[int, ...] = ()  # the axes that it does not depend on
    part: int | None = None  # of `System.parts`, if it lives on one
    is_auxiliary: bool = False  # a compact difference, and none of the user's unknowns
    # The axes along which entry i stands at i + 1/2. Then `name` ends in "_staggered", and
    # results have the values on the nodes too, under the name of `symbol`.
    halfway: tuple[int, ...] = ()

    @property
    def is_unknown(self) -> bool:
        return not (self.order or self.is_auxiliary)


@dataclass(frozen=True)
class Sample:
    """A data function's values, or those of its time derivative of order `rate`."""

    symbol: sp.Symbol
    function: sp.Expr  # a key of the model's parameters
    midpoints: tuple[int, ...] = ()  # the axes along which it is taken between nodes
    rate: int = 0
    lag: sp.Expr = sp.S.Zero  # in a difference equation: taken this many steps earlier
    part: int | None = None
    points: tuple[sp.Expr, ...] = ()  # its arguments, unless they are its own


@dataclass(frozen=True)
class Derived:
    """`symbol = difference(operand)`.

    `data` holds, for each end whose closure takes a datum, an expression on that face:
    the slope of `operand`, or its value if it lives on midpoints. That is how a flux
    condition enters, while the equation still holds at the boundary node.
    """

    symbol: sp.Symbol
    difference: Difference
    operand: sp.Expr
    data: tuple[sp.Expr | None, sp.Expr | None] = (None, None)
    part: int | None = None


@dataclass(frozen=True)
class Mean:
    """The trapezoidal mean of the array `operand` along `axis`, repeated along it."""

    symbol: sp.Symbol
    operand: sp.Symbol
    axis: int


@dataclass(frozen=True)
class Peak:
    """The largest value of `operand` on the grid: the speed of a flux splitting."""

    symbol: sp.Symbol
    operand: sp.Expr


@dataclass(frozen=True)
class Mapped:
    """A linear map of `operand` along `axis` that is no difference.

    "same": the operand itself, under a name.
    "sum": its sum along the axis. "link": the same, where many rows read the result.
    "running": its integral from the start of the axis up to each node.
    "moved": the operand with the axis turned into `spare`. Spare axes follow the real ones
    in number and precede them in an array, and hold the variable of a kernel's integral.
    """

    symbol: sp.Symbol
    operand: sp.Expr
    kind: Literal["same", "sum", "link", "running", "moved"]
    axis: int = 0
    part: int | None = None
    spare: int = 0

    @property
    def derivative(self) -> int:
        """How many derivatives it takes of its operand."""
        return 0


@dataclass(frozen=True)
class Weights:
    """An array along `axis`, or along `spare` if that is not 0. `operand` is a tuple.

    "integral": the quadrature between two limits. "point": the interpolation to a place.
    "source": each node's share of a point source, given the place, the power of the radius
    in a volume, and whether the far end is left out. "volume": of each cell, given that power.
    """

    symbol: sp.Symbol
    operand: sp.Tuple
    kind: Literal["integral", "point", "source", "volume"]
    axis: int
    part: int | None = None
    spare: int = 0
    is_ring: bool = False


Term = Derived | Mean | Peak | Mapped | Weights


def inputs(record: Term | Sample) -> list[sp.Expr]:
    """The expressions from which an array is computed: its operand, then any data."""
    if isinstance(record, Sample):
        return list(record.points)
    data = record.data if isinstance(record, Derived) else ()
    return [record.operand, *(datum for datum in data if datum is not None)]


@dataclass(frozen=True)
class Row:
    """`d(mass)/dt = value`, or `0 = value` if `mass` is None, for one field's nodes.

    With `face` None the row is the field's equation on the whole grid. With `face`
    (axis, layer) it replaces the rows before it on that layer. What a replaced row
    gives there does not matter, and may be infinite.

    `mass` is the field itself (its `At`, on a face), except for terms like u_txx:
    then it is linear in the fields and terms, and free of the time. In a system that
    `stores`, it is any pointwise expression, such as theta(h) or rho(x, t) u.
    """

    field: sp.Symbol
    value: sp.Expr
    mass: sp.Expr | None
    label: str
    face: tuple[int, int] | None = None
    # `0 = value` solved for the field's own layer. If every algebraic row has it, then
    # assigning them in order satisfies them all, and an explicit step needs no solver.
    solved: sp.Expr | None = None
    boundary: Boundary | None = None  # the condition that the row imposes
    # An equation's row: the index of the user's equation, whose lhs - rhs is
    # `scale * (d(mass)/dt - value)`, or `scale * value` with no mass. None for u_t = v.
    equation: int | None = None
    scale: sp.Expr = sp.S.One  # in the user's own terms
    is_limit: bool = False  # what the equation itself becomes on a face, as at r = 0

    @property
    def is_condition(self) -> bool:
        return self.face is not None and not self.is_limit


@dataclass(frozen=True)
class Slope:
    """A condition that enters through `Derived.data` and has no row of its own."""

    boundary: Boundary
    field: sp.Symbol


@dataclass(frozen=True)
class Transport:
    """Nodal coefficients of `u_t + velocity u_x = diffusivity u_xx`, for run-time checks.

    The signs allow for time that runs backward. `velocity` is 0 unless it is
    differenced centrally. `spacing` is the local distance between nodes.
    """

    field: sp.Symbol
    axis: int
    velocity: sp.Expr
    diffusivity: sp.Expr
    spacing: sp.Expr


@dataclass(frozen=True)
class Requirement:
    """`holds` (a relation in parameters and nodal or face arrays) must be true throughout."""

    holds: sp.Basic
    message: str
    face: tuple[int, int] | None = None  # (axis, layer), if it is about one


@dataclass(frozen=True)
class Output:
    """A quantity along some `axes`, with its array on each part, or on the part None."""

    name: str
    axes: tuple[int, ...]
    values: tuple[tuple[int | None, sp.Expr], ...]


@dataclass(frozen=True)
class Report:
    """What is computed from a state, with the arrays that only this needs.

    `margins` are the left sides of the inequalities of `until`, in sympy's order. In a
    steady problem on a shape they are the conditions on the levels of floating fields.
    `rates` stand for the time derivatives of the fields.
    """

    outputs: tuple[Output, ...] = ()
    margins: tuple[Output, ...] = ()
    rates: tuple[sp.Symbol, ...] = ()
    samples: tuple[Sample, ...] = ()
    terms: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Block:
    """Some unknowns of a coupled problem, for which all that they read elsewhere is data."""

    system: System
    scheme: Scheme
    title: str
    links: tuple[tuple[sp.Expr, sp.Expr], ...]  # those data, and what each stands for
    equations: tuple[
        int | None, ...
    ]  # the user's index of each, or None for a condition
    is_lumped: bool  # its one axis is only there so that it can be laid out


@dataclass(frozen=True)
class Slack:
    """A uniform source that lets an integral fix a level. It must come out negligible."""

    field: sp.Symbol
    terms: tuple[sp.Expr, ...]  # of the equation that has it
    label: str  # of the integral's condition


@dataclass(frozen=True)
class Shape:
    """What a system on a shape has besides. Its arrays are lists of values at points.

    A row's `face` is then (0, edge), and `At(array, 0, edge)` the values at those points.
    """

    interior: System  # the equations alone, on a periodic box
    # For each condition: its unknown's name, its points, and its inequality or (axis, end).
    edges: tuple[tuple[str, sp.Symbol, Any], ...]
    firm: tuple[Any, ...]  # the parts on which a value is given
    degree: int  # of the polynomials for which the stencils at the edge are exact
    is_narrow: bool  # but for second differences, which must keep their signs
    hidden: int  # how many of the last fields no result shows
    has_notches: (
        bool  # the stencils allow for a singular flow around re-entrant corners
    )
    is_wary: bool  # its fits are of one degree less in corners
    numbers: tuple[str, ...]  # the fields of which only the first entry counts
    is_symmetric: bool  # an eigenproblem's operator is, in the interior
    corners: str  # a sentence on re-entrant corners, if there are any


@dataclass(frozen=True)
class System:
    """The difference equations of a problem."""

    model: Model
    order: int  # the order in space that the scheme asks for
    axes: tuple[Axis, ...]
    fields: tuple[Field, ...]
    samples: tuple[Sample, ...]
    terms: tuple[Term, ...]  # each after those that it uses
    rows: tuple[Row, ...]  # the equations in the order of `fields`, then the faces
    slopes: tuple[Slope, ...]
    linear: bool  # the rows are affine in the fields (and in an eigenvalue)
    complex: bool
    stepper: TimeScheme | None  # None: steady, or the user's difference equation
    # What takes the steps if no dt is given: a name, "auto", or None for `stepper` itself.
    integrator: str | None = None
    direction: int = 1  # -1 if time runs backward
    # Fields fixed only up to a constant: the solution of zero mean is wanted.
    floating: tuple[sp.Symbol, ...] = ()
    transports: tuple[Transport, ...] = ()
    requirements: tuple[Requirement, ...] = ()  # checked once, at the start
    balanced: tuple[
        sp.Symbol, ...
    ] = ()  # fields whose rows are balances of their cells
    # The user's difference equation. The rows are algebraic and hold fd.step(t), which
    # is signed; the fields and the time are the new level's. `history` stands for the
    # fields one level back, and then two. With two, `starter` takes the first step.
    history: tuple[sp.Symbol, ...] = ()
    starter: System | None = None
    folded: System | None = None  # what it was before it got auxiliary fields
    stores: bool = False  # some row's mass is a storage term, and all are pointwise
    notes: tuple[str, ...] = ()  # choices that the user should know of, as sentences
    report: Report = Report()
    # A coupled problem is joined from blocks. One axis may be `divided` into parts.
    blocks: tuple[Block, ...] = ()
    divided: int = 0
    parts: tuple[Axis, ...] = ()
    slacks: tuple[Slack, ...] = ()
    undivided: System | None = None  # on one even grid, if only jumps have divided it
    shape: Shape | None = None

    def axis(self, index: int, part: int | None) -> Axis:
        """The grid along an axis, as what lives on `part` sees it."""
        is_cut = part is not None and index == self.divided
        return self.parts[part or 0] if is_cut else self.axes[index]

    @property
    def is_staggered(self) -> bool:
        return any(field.halfway for field in self.fields)

    @property
    def older_levels(self) -> list[tuple[sp.Symbol, ...]]:
        """`history` level by level, the newest first."""
        count, history = len(self.fields), self.history
        return [history[k : k + count] for k in range(0, len(history), count)]

    @property
    def is_imposable(self) -> bool:
        """Can assignments satisfy all rows that give no rate?"""
        return all(row.solved is not None for row in self.rows if row.mass is None)

    @property
    def has_plain_mass(self) -> bool:
        """Does each row give the rate of its own field, or else no rate?"""
        return all(
            row.mass in (None, At(row.field, *row.face) if row.face else row.field)
            for row in self.rows
        )
