"""`fd.analyze`, which joins the analysis to the generator."""

import warnings
from functools import partial

from fdgen.analysis.coupled import CoupledAnalysis
from fdgen.analysis.findings import Analysis
from fdgen.analysis.shapes import ShapeAnalysis
from fdgen.codegen.generator import build
from fdgen.errors import SpecWarning
from fdgen.problem import Problem, discretize


def analyze(problem: Problem) -> Analysis:
    """The accuracy and stability of the difference equations that fdgen emits."""
    system = discretize(problem)
    if system.shape:
        if system.shape.corners:
            warnings.warn(system.shape.corners, SpecWarning, stacklevel=2)
        return ShapeAnalysis(system, problem.scheme, partial(build, problem))
    kind = CoupledAnalysis if system.blocks else Analysis
    return kind(system, problem.scheme, partial(build, problem))
