"""The error-controlled methods of a module, which take its steps if no dt is given."""

from __future__ import annotations

from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.program import Program

_MAKERS = {
    "etdrk4": "_etdrk4",
    "rk43": "_rk43",
    "rkc2": "_Chebyshev",
    "bdf": "_BackwardDifferences",
}


def maker(program: Program, name: str) -> str:
    """The function that makes the method of this name."""
    parts = program.integration and program.integration.split
    if name == "etdrk4" and parts and not parts.is_homogeneous:
        return "_etdrk4_with_data"
    return _MAKERS[name]


def controlled_steps(program: Program, limits: list[str]) -> str:
    """Code for the steps. `limits` are further keywords of the controller."""
    assert program.integration is not None
    makers = ", ".join(maker(program, name) for name in program.integration.methods)
    arguments = [program.local("problem"), f"[{makers}]", "t_eval, rtol, atol", *limits]
    return f"_controlled_steps({', '.join(arguments)})"


def guards(program: Program) -> Plan:
    """How the controller tells a step that has left the terms' domain."""
    strays = "_never_strays"
    if program.integration and not program.system.linear:
        if program.bounds or program.branches:
            strays = "_passes_pole_or_bound" if program.bounds else "_passes_pole"
    return Plan({"_strays": strays})
