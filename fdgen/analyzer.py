"""`fd.analyze`, which joins the analysis to the generator."""

from functools import partial

from fdgen.analysis.coupled import CoupledAnalysis
from fdgen.analysis.findings import Analysis
from fdgen.codegen.generator import build
from fdgen.problem import Problem, discretize


def analyze(problem: Problem) -> Analysis:
    """The accuracy and stability of the difference equations that fdgen emits."""
    system = discretize(problem)
    kind = CoupledAnalysis if system.blocks else Analysis
    return kind(system, problem.scheme, partial(build, problem))
