"""What changes in a module when each rank holds only a patch of the grid."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from fdgen.calculus.bandwidth import halo
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.lines import dictionary_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.discretize.system import System

# What stands in place of each definition that needs the whole grid on one machine.
_ON_RANKS = {
    "_sizes": "_sizes_on_ranks",
    "_is_finite": "_is_finite_on_ranks",
    "_anywhere": "_anywhere_on_ranks",
    "_grid_max": "_grid_max_on_ranks",
    "_grid_sums": "_grid_sums_on_ranks",
    "_overlaps": "_overlaps_on_ranks",
    "_bump": "_bump_on_ranks",
    "_spectrum": "_spectrum_on_ranks",
    "_start": "_start_on_ranks",
    "_check_memory": "_unchecked_memory",
    "_MAX_VALUES": "10**9 * PETSc.COMM_WORLD.size",
    "_STOPS": "RuntimeError",  # an interrupt may reach one rank alone
}

# How each member of `_Problem` follows from the `local` formulas of the patch.
_MEMBERS = {
    "shape": "self.shape = _state_shape(patch.own_grid)",
    "axes": "self.axes = local.axes  # of the whole grid",
    "span": "self.span = local.span",
    "stats": "self.stats = local.stats",
    "theta": "self.theta = local.theta",
    "bounds": "self.bounds = local.bounds",
    "switches": "self.switches = local.switches",
    "differential": "self.differential = local.differential[patch.own]",
    "equations": "self.equations = local.equations[patch.own]",
    "initial": "self.initial = lambda: _own_values(patch, local.initial)",
    "residual": "self.residual = _own_rows(patch, local.residual)",
    "mass": "self.mass = _own_rows(patch, local.mass)",
    "capacity": "self.capacity = _own_derivative(patch, local.capacity)",
    "impose": "self.impose = _own_assignments(patch, local.impose)",
    "stiffness": "self.stiffness = _largest_of(patch, local.stiffness)",
    "check": "self.check = lambda state: _on_patch(patch, local.check, state)",
    "check_laws": "self.check_laws = lambda *at: _on_patch(patch, local.check_laws, *at)",
    "kept": "self.kept: dict[str, Any] = {}  # what is made only once",
    "ending": "self.ending = contextlib.ExitStack()  # what to do when the run is over",
    "solver": '_agree({"solver": local.solver})',
}
_PLAIN_MASS = "self.mass = lambda _, state: self.differential * state"  # needs no halo


@dataclass(frozen=True)
class _Problem:
    lines: list[str]


def on_patches(program: Program) -> Plan:
    system, public = program.system, program.names.public
    axes = [symbol.name for symbol in system.model.variables]
    renamed = {name: literal(public[name]) for name in axes if public[name] != name}
    constants = {
        # A floating field needs one more layer, for the roughness of the data.
        "_HALO": str(halo(system) + bool(system.floating)),
        "_FEWEST": str(program.inputs.fewest),
        "_RENAMED": dictionary_of(renamed),
        "_NODE_BYTES": str(8 * len(system.fields)),
    }
    poles = {"_crossed": "_past_poles_on_ranks"} if program.branches else {}
    return Plan(_ON_RANKS | poles, constants)


def problem_on_ranks(system: System, read: Collection[str]) -> Plan:
    """The class `_Problem`, with the members that the module's helpers `read`."""
    members = _MEMBERS | ({"mass": _PLAIN_MASS} if system.has_plain_mass else {})
    lines = [line for name, line in members.items() if name in read]
    return Plan(sources=(render("petsc/problem", _Problem(lines)),))
