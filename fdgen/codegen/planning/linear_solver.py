"""Which linear solver fits a system's structure."""

from __future__ import annotations

from dataclasses import dataclass

from fdgen.calculus import structure
from fdgen.calculus.bandwidth import reach
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.diagonals import has_plain_interior
from fdgen.codegen.printing.lines import dictionary_of, tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Derived, System
from fdgen.errors import SpecError

_DESCRIPTIONS = {
    "tridiagonal": "tridiagonal LU.",
    "banded": "banded LU.",
    "ring": "banded LU, with the ring of nodes folded flat.",
    "lu": "sparse LU.",
    "transforms": "separable, by a sine, cosine or Fourier transform along each axis.",
    "modes": "separable, by diagonalizing axis by axis, with no matrix of the whole grid.",
    "general": (
        "sparse LU up to {0:,} unknowns, and above that Krylov iterations, with "
        "multigrid if pyamg is installed."
    ),
}


@dataclass(frozen=True)
class LinearSolver:
    """How a module solves its linear systems."""

    method: str
    options: tuple[str, ...]  # what `solver=` may be, the default first
    description: str
    plan: Plan


def linear_solver(program: Program) -> LinearSolver:
    system, method = program.system, _method(program)
    options: tuple[str, ...] = ("auto", "lu", "krylov") if method == "general" else ()
    if method in ("transforms", "modes"):  # in 3-D, LU is no way out
        options = ("separable", "lu", *["krylov"] * (len(system.axes) == 3))
    description = _DESCRIPTIONS[method].format(*direct_sizes(system))
    if system.folded and options:
        description = "GMRES, preconditioned by the scheme of second order."
    if options:
        others = " or ".join(f'"{name}"' for name in options[1:])
        description += f" solver={others} overrides the choice."
    plan = Plan(_choices(program, method, options), constants_of(program, options))
    return LinearSolver(method, options, description, plan)


def _method(program: Program) -> str:
    system = program.system
    if len(system.axes) > 1:
        if system.starter or not structure.is_separable(program.arrays):
            return "general"
        return "transforms" if structure.suits_transforms(program.arrays) else "modes"
    if system.axes[0].interval.periodic:
        return "lu" if system.model.eigenvalue else "ring"
    is_explicit = system.stepper is not None and system.stepper.explicit
    is_plain = not (
        is_explicit
        or program.several
        or system.floating
        or system.history
        or system.model.eigenvalue
    )
    if is_plain and system.linear and system.has_plain_mass:
        if _reach(system) == 1 and has_plain_interior(system):
            return "tridiagonal"
    return "banded"


def _reach(system: System) -> int:
    systems = [system, *([system.starter] if system.starter else [])]
    return max(reach(s, axis) for s in systems for axis in range(len(system.axes)))


def _choices(program: Program, method: str, options: tuple[str, ...]) -> dict[str, str]:
    system, blocks = program.system, _blocks(program)
    is_banded = method in ("tridiagonal", "banded")
    lu = "_system_lu" if blocks > 1 else "_sparse_lu"
    general = "_iterative_inverse" if "krylov" in options else "_assembled_inverse"
    if system.folded and method == "general" and blocks == len(system.fields):
        lu, general = "_sparse_lu", "_condensed_inverse"
    choices = {
        "_matrix": "_probed_matrix" if program.is_star else "_traced_matrix",
        "_matrix_inverse": lu,
        "_general": general,
        "_band_lu": (
            "_tridiagonal_lu"
            if _reach(system) == 1 and method != "ring"
            else "_banded_lu"
        ),
        "_line_inverse": "_interleaved_inverse" if blocks > 1 else "_banded_inverse",
        "_diagonalized": "_by_transforms" if method == "transforms" else "_by_modes",
        "_divider": "_dividing_but_constant" if system.floating else "_dividing",
        "_sweeper": "_sweeping_with_spring" if system.floating else "_sweeping",
        "_quadrature": (
            "_trapezoid_weights" if system.order == 2 else "_interpolant_weights"
        ),
    }
    inverse = "_separable_inverse" if "separable" in options else general
    if is_banded or method == "ring":
        inverse = choices["_line_inverse"] if is_banded else "_ring_inverse"
    if is_banded and not program.several:
        choices["_matrix"] = "_banded_matrix"
    if system.floating:
        is_separable = "separable" in options
        singular = "_separable_but_constant" if is_separable else "_pinned_inverse"
        choices |= {"_singular_inverse": singular, "_factorize": "_floating_inverse"}
    elif blocks > len(system.fields):
        choices["_factorize"] = "_inverse_by_parts"
    choices = {"_factorize": inverse, "_invert": inverse} | choices
    if system.model.time:
        choices["_factorize"] = f"_counting({choices['_factorize']})"
    return choices


def _blocks(program: Program) -> int:
    """How many real or complex fields the linear systems have."""
    system = program.system
    if structure.is_holomorphic(program.arrays):
        return len(system.fields)
    if system.floating:
        raise SpecError(
            f"{system.floating[0].name} is fixed only up to a constant. Together with "
            "Abs, re, im or conjugate of a complex field that is not supported. Give "
            "its value on a face."
        )
    return 2 * len(system.fields)


def constants_of(program: Program, options: tuple[str, ...]) -> dict[str, str]:
    system = program.system
    floating = {
        field.name: str(index) if program.several else "..."
        for index, field in enumerate(system.fields)
        if field.symbol in system.floating
    }
    return {
        "_REACH": str(_reach(system)),
        "_UNKNOWNS": str(len((system.folded or system).fields)),
        "_BLOCKS": str(_blocks(program)),
        "_WALLS": str(tuple(row.face for row in system.rows if row.is_condition)),
        "_FLOATING": dictionary_of(floating),
        "_SOLVERS": tuple_of(map(literal, options)),
        "_DIRECT_SIZES": str(direct_sizes(system)),
    }


def direct_sizes(system: System) -> tuple[int, int]:
    """Up to how many unknowns LU beats multigrid, and up to how many it is feasible."""
    system = system.folded or system
    highest = max(
        (t.difference.derivative for t in system.terms if isinstance(t, Derived)),
        default=0,
    )
    suits_multigrid = highest <= 2 and len(system.fields) == 1 and not system.complex
    if system.model.eigenvalue is not None or not suits_multigrid:
        return (5_000_000, 5_000_000) if len(system.axes) == 2 else (50_000, 500_000)
    if len(system.axes) == 2:  # steps in time use one factorization many times
        return (1_200_000 if system.model.time else 50_000), 5_000_000
    return (20_000 if system.model.time else 5_000), 500_000
