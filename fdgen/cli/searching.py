"""`fdgen run --tol`: the search for a grid, in the words of the command line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from fdgen.cli.failures import BadInput, Failed, Interrupted
from fdgen.cli.outputs import Outputs
from fdgen.cli.progress import progress
from fdgen.problem import Problem
from fdgen.refinement.search import NotReached
from fdgen.refinement.solver import to_tolerance
from fdgen.results.formats import save
from fdgen.results.solution import Solution

_CLASHES = {
    "n": "--n fixes the grid, and --tol chooses it",
    "rtol": "--rtol fixes the accuracy of the steps, and --tol chooses it",
    "restart": "--restart goes on from a result on one grid, and --tol needs several",
    "check_stability": "--no-check-stability allows unstable steps, and --tol takes none",
}
_FLAGS = {
    "tol = ": "--tol ",
    "max_seconds = ": "--max-seconds ",
    "max_memory": "--max-memory",
    "give n": "give --n",
}


@dataclass(frozen=True)
class Goal:
    tol: float
    seconds: float | None
    memory: float | None  # bytes


def goal_of(
    tol: float | None,
    seconds: float | None,
    gigabytes: float | None,
    given: Mapping[str, Any],
) -> Goal | None:
    """What --tol and its budget ask for, beside the other options `given`."""
    if tol is None:
        if seconds or gigabytes:
            flag = "--max-seconds" if seconds else "--max-memory"
            raise BadInput(f"{flag} limits the search of --tol. Give that too.")
        return None
    for option in (option for option in _CLASHES if option in given):
        raise BadInput(f"{_CLASHES[option]}. Give one of them.")
    return Goal(tol, seconds, gigabytes and gigabytes * 1e9)


def search(
    problem: Problem,
    module: ModuleType,
    arguments: Mapping[str, Any],
    goal: Goal,
    outputs: Outputs,
) -> Solution:
    """The result, if it is within the goal. If not, the best one is saved all the same."""
    try:
        with progress(problem.name) as report:
            solution: Solution = to_tolerance(
                problem, module, arguments, goal.tol, goal.seconds, goal.memory, report
            )
        return solution
    except NotReached as stop:
        message = str(stop)
        for keyword, flag in _FLAGS.items():
            message = message.replace(keyword, flag)
        raise Failed(message + _kept(stop.solution, outputs)) from stop
    except KeyboardInterrupt as stop:
        best = getattr(stop, "solution", None)
        raise Interrupted("interrupted" + _kept(best, outputs)) from stop


def _kept(best: Solution | None, outputs: Outputs) -> str:
    """Save `best` where it cannot pass for a result that met the goal, and say where."""
    if best is None or not outputs.results:
        return ""
    paths = [_marked(path) for path in outputs.results]
    return f"\nThe best result is in {', '.join(str(save(best, p)) for p in paths)}."


def _marked(path: Path) -> Path:
    return path.with_suffix(f".inexact{path.suffix}")
