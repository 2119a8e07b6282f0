"""The way in for the later stages."""

from fdgen.discretize.system import System
from fdgen.errors import SpecError
from fdgen.spec.problem import Problem


def discretize(problem: Problem) -> System:
    """The difference equations of `problem`, which were made when it was checked."""
    if not isinstance(problem, Problem):
        raise SpecError(f"Received {problem!r}, but expected an fd.Problem.")
    return problem._system
