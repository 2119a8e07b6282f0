"""What changes in a module whose problem is coupled: its linear solver and its state."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.calculus import structure
from fdgen.calculus.bandwidth import reach
from fdgen.codegen.planning.linear_solver import LinearSolver
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.lines import tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.coupling.joints import CONTINUOUS
from fdgen.discretize.system import At, Derived, Field, Layer, Mapped, Mean, Row, System
from fdgen.errors import SpecError

Node = tuple[int, int | None]  # a field, and a node of its line or None for the middle


def bordered_solver(program: Program) -> LinearSolver:
    system = program.system
    if not structure.is_holomorphic(program.arrays):
        raise SpecError(
            "Abs, re, im or conjugate of a complex field is not supported in a coupled "
            "problem. State its real and imaginary parts as two unknowns."
        )
    far = _read_from_afar(program)
    lines = sum(not field.lacks for field in system.fields)
    width = max(
        reach(block.system, 0) for block in system.blocks if not block.is_lumped
    )
    factorize = (
        "_counting(_bordered_inverse)" if system.model.time else "_bordered_inverse"
    )
    choices = {
        "_factorize": factorize,
        "_core_inverse": "_traced_core" if far is None else "_banded_core",
        "_matrix": "_traced_matrix",
        "_line_inverse": "_interleaved_inverse" if lines > 1 else "_banded_inverse",
        "_band_lu": "_tridiagonal_lu" if width == 1 else "_banded_lu",
    }
    nodes = "".join(
        f", {node}" for node in dict.fromkeys([*_held(program), *(far or ())])
    )
    plan = Plan(
        choices,
        {"_REACH": str(width), "_LINES": str(lines)},
        {"border": f"_border({program.shape}, {program.couplings.places}{nodes})"},
    )
    core = "sparse" if far is None else "banded"
    description = f"{core} LU, with a dense border for lumped unknowns and integrals."
    return LinearSolver("lu" if far is None else "banded", (), description, plan)


def _is_lumped(system: System, field: Field) -> bool:
    return len(field.lacks) == len(system.axes)


def _held(program: Program) -> Iterator[Node]:
    """The lumped unknowns, and a node of each field that only the border holds in place."""
    system, arrays = program.system, program.arrays
    has_border = any(_is_lumped(system, field) for field in system.fields) or any(
        isinstance(term, Mapped)
        and term.kind == "link"
        and not arrays.layout(term.symbol)
        for term in system.terms
    )
    for index, field in enumerate(system.fields if has_border else ()):
        equation, *faces = (row for row in system.rows if row.field == field.symbol)
        if _is_lumped(system, field):
            yield index, 0
            continue
        own = [_own_layers(row) for row in faces]
        if (
            len(field.lacks) == len(system.axes) - 1
        ):  # an integral stands for a condition
            yield from (
                (index, r.face[1])
                for r, k in zip(faces, own, strict=True)
                if r.face and not k
            )
        if equation.mass is None and 1 not in own:
            yield index, None


def _own_layers(row: Row) -> int:
    return sum(layer.args[0] == row.field for layer in row.value.atoms(At))


def _read_from_afar(program: Program) -> list[Node] | None:
    """The nodes that rows read beyond their band. None if the matrix is not banded at all."""
    system, arrays = program.system, program.arrays
    rings = (
        axis.interval.periodic
        for b in system.blocks
        if not b.is_lumped
        for axis in b.system.axes
    )
    is_wide = any(
        isinstance(term, Mean)
        or (isinstance(term, Mapped) and term.kind in ("running", "moved"))
        for term in system.terms
        if arrays.is_live(term.symbol)
    )
    if len(system.axes) > 1 or system.parts or any(rings) or is_wide:
        return None
    lines = [field.symbol for field in system.fields if not field.lacks]
    found = []

    def visit(part: sp.Basic, side: int | None) -> None:
        if isinstance(part, At):
            array, _, layer = part.args
            is_far = isinstance(part, Layer) or (
                side is not None and (int(layer) < 0) != side
            )
            if is_far and arrays.layout(array) and arrays.is_live(array):
                found.append((array, int(layer)))
            else:
                visit(array, None)
        elif isinstance(term := arrays.terms.get(part), Derived):
            visit(term.operand, None)
            for end, datum in enumerate(term.data):
                visit(sp.Tuple(datum or 0), end)
        elif isinstance(term, Mapped) and term.kind == "same":
            visit(term.operand, None)
        else:
            for inner in part.args:
                visit(inner, side)

    for row in (row for row in system.rows if row.field in lines):
        visit(sp.Tuple(row.value, row.mass or 0), row.face and int(row.face[1] < 0))
    if not all(array in lines for array, _ in found):
        return None
    return [(lines.index(array), layer) for array, layer in found]


def ragged_state(program: Program) -> Plan:
    """What the helpers need to know of a state whose fields live on different nodes."""
    system = program.system
    hidden = {slack.field for slack in system.slacks}
    pieces = (
        tuple_of([literal(f.name * (f.symbol not in hidden)), str(own_axes(system, f))])
        for f in system.fields
    )
    before = ":, " * system.divided
    doubled = (
        f"({program.arrays.fields.index(row.field)}, np.s_[{before}{row.face[1]}])"
        for row in system.rows
        if system.undivided
        and row.face
        and row.boundary
        and row.boundary.written is CONTINUOUS
    )
    constants = {
        "_PIECES": f"[{', '.join(pieces)}]",
        "_DOUBLED": f"[{', '.join(doubled)}]",
        "_DIVIDED": str(system.divided),
    }
    choices = {"_profiles": "_own_profiles"}
    if hidden:
        choices["_sizes"], constants["_SLACKS"] = "_sizes_but_slacks", str(len(hidden))
    return Plan(choices, constants)


def own_axes(system: System, field: Field) -> tuple[int, ...]:
    if system.shape and field.name in system.shape.numbers:
        return ()
    return tuple(axis for axis in range(len(system.axes)) if axis not in field.lacks)
