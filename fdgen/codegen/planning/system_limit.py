"""The step limit of a system of difference equations."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from fdgen.calculus.linearization import Path
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.planning.step_limit import StepLimit
from fdgen.codegen.printing.frozen import Frozen
from fdgen.codegen.printing.program import Body, Program


def for_a_system(program: Program, limit: StepLimit) -> StepLimit:
    symbols = _ByRow(program, undamped=False).symbols()
    plan = Plan({"_formula_limit": "_system_limit"}, members={"symbols": symbols})
    return replace(limit, plan=limit.plan.overruled_by(plan))


class _ByRow(Frozen):
    def _entry(
        self, body: Body, place: tuple[int, ...], path: Path, phases: list[sp.Expr]
    ) -> str:
        owns = [any(p is path for p in found) for found in self.paths.values()]
        return super()._entry(body, (owns.index(True), *place), path, phases)
