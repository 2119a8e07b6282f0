"""`fd.analyze`, which joins the analysis to the generator."""

from functools import partial

from fdgen.analysis.findings import Analysis
from fdgen.codegen.generator import build
from fdgen.problem import Problem, discretize


def analyze(problem: Problem) -> Analysis:
    """The accuracy and stability of the difference equations that fdgen emits."""
    return Analysis(discretize(problem), problem.scheme, partial(build, problem))
