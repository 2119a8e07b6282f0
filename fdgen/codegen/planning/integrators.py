"""The error-controlled methods of a module, which take its steps if no dt is given."""

from __future__ import annotations

from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.program import Program

MAKERS = {
    "etdrk4": "_Spectral",
    "rk43": "_Exponential",
    "rkj4": "_Jacobi",
    "rkc2": "_Chebyshev",
    "bdf": "_BackwardDifferences",
}


def controlled_steps(program: Program, limits: list[str]) -> str:
    """Code for the steps. `limits` are further keywords of the controller."""
    assert program.integration is not None
    makers = ", ".join(MAKERS[name] for name in program.integration.methods)
    arguments = [program.local("problem"), f"[{makers}]", "t_eval, rtol, atol", *limits]
    return f"_controlled_steps({', '.join(arguments)})"


def integrator_choices(program: Program) -> Plan:
    """How the controller tells a step that has left the terms' domain, and which one serves."""
    choices = {"_strays": "_never_strays", "_controller": "_Controller"}
    if integration := program.integration:
        if not program.system.linear and (program.bounds or program.branches):
            strays = "_passes_pole_or_bound" if program.bounds else "_passes_pole"
            choices["_strays"] = strays
        if integration.split and not integration.split.is_homogeneous:
            choices["_remainder_of"] = "_no_remainder"
        if integration.methods[1:]:
            choices["_controller"] = "_Chooser"
            # With mixed derivatives the matrix has too many entries to pay.
            assembles = integration.split and program.is_star
            choices["_quickened"] = "_assembling" if assembles else "_as_stated"
    return Plan(choices, {"_PASS": "20, 0.009"})
