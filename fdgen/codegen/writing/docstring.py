"""A module's docstring: the problem, the scheme and what to expect of it."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from fdgen.analysis.blackboard import Place, blackboard, wrapped
from fdgen.analysis.coupled import meanings
from fdgen.analysis.integrators import in_words
from fdgen.analysis.shapes import edge_in_words
from fdgen.analysis.summary import Summary
from fdgen.codegen.printing.names import doc, spelling
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Derived, System
from fdgen.discretize.unfolding import compact_terms
from fdgen.schemes.time import Fitted
from fdgen.spec.laws import LawName
from fdgen.spec.notation import text

# Beyond these many characters a docstring leaves the formulas to `fdgen analyze`.
LONGEST_INTERIOR, LONGEST_WALL, LONGEST_WALLS = 1500, 260, 1000
SHORT_INTERIOR = 600  # a longer one has boundary rows that are not worth deriving here


def docstring(program: Program, summary: Summary, notes: Iterable[str]) -> str:
    system, model = program.system, program.system.model
    spans = model.spans
    conditions = [boundary.label for boundary in model.boundaries]
    conditions += [tie.label for tie in model.ties]
    conditions += [initial.label for initial in model.initials]
    conditions += [f"periodic in {span.symbol}" for span in spans if span.periodic]
    conditions += [
        f"{text(u)} is periodic in {span.symbol}"
        for span in model.axes
        for u in model.unknowns
        if (span.symbol, u) in model.rings and not span.periodic
    ]
    domain = [f"{s.symbol} from {text(s.start)} to {text(s.end)}" for s in spans]
    domain += [
        f"{text(u)} lives from {r.symbol} = {text(r.start)} to {text(r.end)}"
        for u, r in model.regions.items()
    ]
    domain += [f"within that, {text(model.shape)}"] * (model.shape is not None)
    until = [] if model.until is None else [text(model.until)]
    sections = {
        "Equations" if len(model.labels) > 1 else "Equation": model.labels,
        "Domain": domain,
        "Conditions": conditions,
        "Outputs": [f"{name} = {text(value)}" for name, value in model.outputs.items()],
        "The run ends when": until,
        "Parameters": [_parameter(program, key) for key in model.parameters],
        "Scheme": _scheme(program, summary),
        **_difference_equations(system),
    }
    needs = "numpy, scipy and petsc4py" if program.patch else "numpy and scipy"
    lines = [f"{doc(model.name)}: a finite-difference solver that needs {needs}."]
    for title, entries in sections.items():
        if entries:
            lines += ["", f"{title}:"]
            lines += [_wrapped(entry, "    ", "        ") for entry in entries]
    floating = [
        f"{field.name} is fixed only up to a constant: the solution of zero mean is given."
        for field in system.floating
        if not (system.shape and model.ties)
    ]
    for note in (*floating, *system.notes, *notes):
        lines += ["", _wrapped(note, "", "")]
    return '"""' + "\n".join(lines) + '\n"""'


def _wrapped(entry: str, first: str, later: str) -> str:
    return wrapped(doc(entry), first, later)


def _difference_equations(system: System) -> dict[str, list[str]]:
    """The sections on the interior node and on the boundary rows."""
    if system.shape:
        sections = _difference_equations(system.shape.interior)
        return {
            "At an interior node": sections["At an interior node"],
            "At the edge": [edge_in_words(system)],
        }
    if system.blocks:
        return {
            f"{title} of {block.title}": lines
            + meanings(block) * title.startswith("At")
            for block in system.blocks
            if not block.is_lumped
            for title, lines in _difference_equations(block.system).items()
        }
    board = blackboard(system, SHORT_INTERIOR)
    if board.interior.length > LONGEST_INTERIOR:
        return {"At an interior node": ["`fdgen analyze` prints the long equations."]}
    walls: list[str] = []
    left_out = []
    for place in board.walls:
        rows = _formulas(place)
        is_long = sum(map(len, rows)) > LONGEST_WALL * len(place.equations)
        if is_long or sum(map(len, walls + rows)) > LONGEST_WALLS:
            left_out.append(place.where)
        else:
            walls += [f"{place.where}:  {row}" for row in rows]
    if board.interior.length > SHORT_INTERIOR:
        walls.append("`fdgen analyze` prints them.")
    elif left_out:
        walls.append(f"`fdgen analyze` prints the rows at {', '.join(left_out)}.")
    return {
        "At an interior node": [*_formulas(board.interior), board.legend],
        "Boundary rows": walls,
    }


def _formulas(place: Place) -> list[str]:
    definitions = [f"where {text(formula)}" for formula in place.definitions]
    return [*map(text, place.equations), *definitions]


def _parameter(program: Program, key: sp.Expr) -> str:
    default, name = program.system.model.parameters[key], spelling(key)
    if not key.is_Symbol:
        name += f"({', '.join(x.name for x in key.args)})"
    kinds = ": a number, a function or nodal values" * (not key.is_Symbol)
    if isinstance(key, LawName):
        name, kinds = key.signature, ": a number, a function or a table"
    line = f"{name}, required" if default is None else f"{name} = {text(default)}"
    if program.names[key] != spelling(key):
        line += f" (keyword {program.names[key]})"
    return line + kinds


def _scheme(program: Program, summary: Summary) -> list[str]:
    system = program.system
    differences = [t.difference for t in system.terms if isinstance(t, Derived)]
    kind = "WENO5" if any(d.weno for d in differences) else "finite differences"
    kind = "compact differences" if compact_terms(system.folded or system) else kind
    lines = [f"space: {kind}, of order {summary.space}"]
    lines += [
        f"staggered: {field.symbol.name} lives between the nodes of "
        f"{' and '.join(system.axes[axis].nodes.name for axis in field.halfway)}, and a "
        f'result has those values as "{field.name}"'
        for field in system.fields
        if field.halfway
    ]
    lines += [
        f"grid: {axis.nodes} -> {text(axis.mapping.xreplace({axis.even: axis.nodes}))}"
        for axis in system.axes
        if axis.mapping is not None
    ]
    if time := system.model.time:
        name = system.stepper.name if system.stepper else system.rows[0].label
        lines.append(f"time: {name}, of order {summary.time}")
        if program.integration:
            lines[-1] += ", if dt is given"
            lines.append(
                f"time otherwise: {in_words(system, program.integration.methods)}"
            )
        if isinstance(system.stepper, Fitted):
            return lines
        limits = {
            None: "no closed form; see stable_dt",
            sp.oo: "none",
            sp.S.Zero: "unstable for every step",
        }
        limit = limits.get(summary.limit) or f"d{time.symbol} <= {text(summary.limit)}"
        lines.append(f"step limit: {limit}")
    return lines
