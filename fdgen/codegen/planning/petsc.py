"""The PETSc back end: what it refuses, and the fragments that run a system on patches."""

from __future__ import annotations

import dataclasses
from typing import Any, NoReturn

import sympy as sp

from fdgen.calculus.bandwidth import halo
from fdgen.codegen.front import Front
from fdgen.codegen.planning.linear_solver import Plan, direct_sizes
from fdgen.codegen.planning.transient import stepping
from fdgen.codegen.printing.inputs import tuple_of
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Derived, Mean, System
from fdgen.errors import SpecError
from fdgen.schemes.time import TR_BDF2, Newmark, RungeKutta, Theta, named

_PREAMBLE = """\
petsc4py.init(sys.argv)  # so that PETSc reads its options from the command line
from petsc4py import PETSc  # noqa: E402"""
_NOTE = (
    "It runs under mpirun. PETSc's options, such as -ksp_type and "
    "-snes_monitor, are read from the command line and from PETSC_OPTIONS."
)
_CHOICES = ("auto", "lu", "krylov")
_SOLVER = (
    "GMRES with algebraic multigrid (hypre's, or else GAMG), and sparse LU where that fails on a small "
    'grid. solver="lu" or "krylov" keeps to one of them.'
)
# The explicit tableaux that PETSc has, by its own names.
_TABLEAUX = {"1fe": "euler", "2a": "heun", "4": "rk4"}


def distributable(system: System) -> System:
    """`system` without the rows that repeat a periodic node, if PETSc can run it."""
    model = system.model
    if model.eigenvalue is not None:
        _refuse(f"an eigenproblem (in {model.eigenvalue})")
    if system.complex:
        _refuse("complex fields")
    if system.history:
        _refuse("a difference equation of the user's own")
    if any(isinstance(t, Derived) and t.difference.weno for t in system.terms):
        _refuse('advection="weno5"')
    for term in system.terms:
        if isinstance(term, Mean):
            _refuse(f"the pole of a grid with the angle {system.axes[term.axis].nodes}")
    if system.floating and (model.time or not system.linear or system.floating[1:]):
        _refuse(
            f"{system.floating[0].name}, which is fixed only up to a constant, unless it "
            "is the only such field of a steady linear problem"
        )
    periodic = [span.periodic for span in model.axes]
    rows = (row for row in system.rows if not (row.face and periodic[row.face[0]]))
    return dataclasses.replace(system, rows=tuple(rows))


def _refuse(what: str) -> NoReturn:
    raise SpecError(f'backend="petsc" does not support {what}. Use the numpy back end.')


def plan(program: Program) -> Plan:
    system = program.system
    context = {
        "holomorphic": True,
        "lifts": True,
        "iterates": True,
        "separable": False,
        "blocks": len(system.fields),
        "general": "_invert",
        "direct_sizes": direct_sizes(system),
        "solvers": _CHOICES,
        "halo": halo(system) + bool(system.floating),  # for the roughness of the data
        "fewest": program.inputs.fewest,
        "periodic_flags": tuple_of(str(span.periodic) for span in system.model.axes),
        "splits": _splits(system),
    }
    for place, field in enumerate(system.fields):
        if field.symbol in system.floating:
            context["floating_place"] = place if program.several else "..."
            context["floating_name"] = field.name
    shared = ["newton", *["floating"] * bool(system.floating), "lu", "map", "scaling"]
    templates = ("petsc/results.py.jinja", *(f"linear/{n}.py.jinja" for n in shared))
    return Plan(templates, context, _CHOICES, _SOLVER, "_Newton")


def _splits(system: System) -> str:
    """Code for the parts of a system's preconditioner: each field, or for waves two."""
    places = range(len(system.fields))
    moved = [place - 1 for place in places if system.fields[place].order]
    splits = {str(place): [place] for place in places}
    if moved:
        splits = {"unknowns": moved, "rates": [p for p in places if p not in moved]}
    return str(splits)


def front(program: Program) -> Front:
    """The fragments of one machine, and after them those that replace their parts."""
    names = [
        "problem",
        "patch",
        "defaults",
        "newton",
        "convergence",
        "options",
        "ranks",
    ]
    if program.system.model.time:
        plain = stepping(program)
        context = {**plain.context, **_scheme(program.system, plain.context["plain"])}
        names = ["ts", "stages", *names]
    else:
        plain, context = Front(("steady/solve.py.jinja",)), {}
        names = ["steady", *names]
    return Front(
        (*plain.templates, *(f"petsc/{name}.py.jinja" for name in names)),
        context,
        (*plain.notes, _NOTE),
        plain.members,
        _PREAMBLE,
    )


def _scheme(system: System, has_plain_mass: bool) -> dict[str, Any]:
    """The options that choose the very same scheme in TS. None do if PETSc lacks it."""
    stepper, options = system.stepper, {}
    assert stepper is not None
    name = stepper.name
    if isinstance(stepper, Newmark) and not stepper.explicit:
        stepper = Theta(sp.Rational(1, 2))
    if system.stores:
        pass  # TS steps the unknown, and so would not conserve what is stored
    elif isinstance(stepper, Theta) and stepper.theta.is_number and stepper.theta != 0:
        options = {"ts_type": '"theta"', "ts_theta_theta": repr(float(stepper.theta))}
        options["ts_theta_endpoint"] = str(int(stepper.theta != 1))
    elif has_plain_mass and isinstance(stepper, Theta | RungeKutta):
        if stepper == TR_BDF2:  # the implicit half of PETSc's pair
            options = {"ts_type": '"arkimex"', "ts_arkimex_type": '"2e"'}
        for theirs, ours in _TABLEAUX.items():
            if stepper == named(ours, second_order=False):
                options = {"ts_type": '"rk"', "ts_rk_type": f'"{theirs}"'}
    title = f"its own {name}" if options else f"{name}, which it lacks, from `_stepper`"
    return {"ts_options": options, "ts_title": title}
