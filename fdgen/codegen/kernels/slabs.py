"""numpy's kernel: slices of the flattened grid, a few at a time."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.codegen.kernels.equations import Equations
from fdgen.codegen.kernels.functions import Function, Kernel, call, shifted
from fdgen.codegen.kernels.interior import Interior, Offset
from fdgen.codegen.kernels.shell import Shell
from fdgen.codegen.kernels.sweep import Margins
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.lines import tuple_of
from fdgen.codegen.writing.rendering import render


@dataclass(frozen=True)
class _Slabs:
    """The variables of templates/kernels/slabs.py.jinja."""

    name: str
    arguments: list[str]
    names: dict[str, str]  # of its own variables, which dodge the user's
    strides: dict[str, str]
    flat: list[str]  # the arrays that are sliced
    skips: Margins
    margins: Margins
    interior: list[str]
    node: str
    near: str  # the call for the nodes near the walls, if there are any
    targets: list[str]
    written: str  # where their values go


def slab_kernel(equations: Equations) -> Kernel:
    sweep, shell = equations.sweep, Shell(equations)
    function = Function(sweep, compiled=False)
    hints = "extent low high nodes near_walls piece values".split()
    names = {hint: sweep.program.local(hint) for hint in hints}
    extent, low, high = names["extent"], names["low"], names["high"]
    targets = function.arguments(output.target for output in sweep.outputs)
    flat, strides = dict.fromkeys(targets), {}

    def stride(axis: int) -> str:
        """The name for the distance between neighbours along an axis, unless it is 1."""
        later = [f"{extent}[{other}]" for other in sweep.axes[axis + 1 :]]
        if not later:
            return ""
        name = sweep.program.local("plane" if later[1:] else "line")
        strides[name] = " * ".join(later)
        return name

    def read(array: sp.Symbol, at: Offset) -> str:
        name, ends = function.use(array), [low, high]
        for axis, offset in enumerate(at):
            if offset:
                ends = [shifted(end, offset, stride(axis)) for end in ends]
        if array in sweep.inputs:
            return call("_slab_of", name, extent, *ends)
        flat[name] = None
        return f"{name}[{':'.join(ends)}]"

    interior = Interior(function, equations, read).lines(f"{low}:{high}")
    near = shell.outputs(function) if sweep.margins != sweep.skips else ""
    record = _Slabs(
        name=f"_sweep{sweep.suffix}",
        arguments=function.arguments(),
        names=names,
        strides=strides,
        flat=list(flat),
        skips=sweep.skips,
        margins=sweep.margins,
        interior=interior,
        node=(
            tuple_of(sweep.indices)
            if len(sweep.axes) == 1
            else ", ".join(sweep.indices)
        ),
        near=near,
        targets=targets,
        written=", ".join(f"{t}.reshape({extent})[{names['piece']}]" for t in targets),
    )
    sources = *equations.sources, render("kernels/slabs", record), *shell.sources
    return Kernel(record.name, list(function.used), Plan(sources=sources))
