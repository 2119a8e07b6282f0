"""Calling a generated `solve` with what the command line gave."""

from __future__ import annotations

import inspect
import math
import signal
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from fdgen.cli.failures import BadInput, Failed, Interrupted
from fdgen.cli.outputs import Outputs
from fdgen.cli.progress import on_terminal, progress
from fdgen.cli.searching import Goal, search
from fdgen.drawing.exact_fields import as_run
from fdgen.problem import Problem
from fdgen.refinement.missed import missed_data
from fdgen.refinement.search import error_name
from fdgen.results.labels import archive_key, distinct
from fdgen.results.solution import Array, Solution
from fdgen.verification.evaluation import ends

_FLAGS = {"check_stability": "--no-check-stability", "t_eval": "--t-eval or --frames"}


def solve(
    problem: Problem,
    module: ModuleType,
    given: dict[str, Any],
    values: dict[str, Any],
    frames: int | None,
    outputs: Outputs,
    goal: Goal | None = None,
) -> Solution | None:
    """Solve with the options `given` and the parameters `values`, losing nothing."""
    model, arguments = problem._model, dict(given)
    if frames and "t_eval" in given:
        raise BadInput("--frames and --t-eval both choose the times. Give one of them.")
    accepted = inspect.signature(module.solve).parameters
    for option in [*given, *(["t_eval"] if frames else [])]:
        if option not in accepted:
            flag = _FLAGS.get(option, "--" + option.replace("_", "-"))
            raise BadInput(
                f"{flag} does not apply to {problem.name!r} with its scheme."
            )
    model = as_run(model, {k: values.get(v) for k, v in module.PARAMETERS.items()})
    span = ends(model, model.time) if model.time else None
    if span and "restart" in given:
        saved = arguments["restart"] = _saved_state(given["restart"], problem)
        arguments.setdefault(
            "n", tuple(saved[a.symbol.name].size - 1 for a in model.axes)
        )
        span = float(saved[model.variables[-1].name][-1]), span[1]
    if span and frames:
        arguments["t_eval"] = np.linspace(*span, frames)
    if goal:
        with _stop_signal_interrupts():
            return search(problem, module, arguments | values, goal, outputs)
    arguments.setdefault("n", 32 if len(model.axes) == 3 else 64)
    defaults = {name: option.default for name, option in accepted.items()}
    outputs.check_size(_field_size(problem, defaults | arguments))
    if not (hasattr(module, "PETSc") and module.PETSc.COMM_WORLD.rank):
        for sentence in missed_data(problem, module, arguments | values):
            warnings.warn(f"{sentence} --tol chooses what is needed.", stacklevel=1)
    with progress(problem.name) as report, _stop_signal_interrupts():
        if span and on_terminal():
            start, end = span[0], arguments.get("t_eval", span)[-1]
            clock = model.variables[-1].name
            arguments["callback"] = lambda t, _: report(
                f"{clock} = {t:.4g}", (t - start) / (end - start)
            )
        try:
            solution: Solution | None = module.solve(**arguments, **values)
            return solution
        except (RuntimeError, KeyboardInterrupt) as error:
            if getattr(error, "solution", None) is None:
                raise
            stop: Any = error
    rescue = outputs.rescue(stop.solution, given.get("restart"))
    if isinstance(stop, KeyboardInterrupt):
        raise Interrupted(f"interrupted\n{rescue}") from stop
    raise Failed(f"{stop}\n{rescue}") from stop


def remarks(solution: Solution, goal: Goal | None) -> Iterator[str]:
    """How the steps went, and the error if it is known."""
    stats = getattr(solution, "stats", None)
    if solution.kind == "transient" and isinstance(stats, dict):  # or else a field
        yield (
            f"time steps: {stats['steps']} by {stats['method']}, "
            f"{stats['rejected']} rejected"
        )
    if goal:
        error = getattr(solution, error_name(solution))
        yield f"estimated relative error: {error:.1e}, within --tol {goal.tol:g}"


def _field_size(problem: Problem, arguments: dict[str, Any]) -> int:
    """How many values each field has in the result of `solve(**arguments)`."""
    model, counts = problem._model, np.ravel(arguments["n"]).tolist()
    if len(counts) == 1:
        counts *= len(model.axes)
    nodes: int = math.prod(count + 1 for count in counts)
    if model.time:
        return nodes * (2 if arguments["t_eval"] is None else len(arguments["t_eval"]))
    return nodes * int(1 if model.eigenvalue is None else arguments["count"])


@contextmanager
def _stop_signal_interrupts() -> Iterator[None]:
    """A batch system ends a job with SIGTERM: that too should keep the results."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _saved_state(path: Path, problem: Problem) -> dict[str, Array]:
    """The arrays of an NPZ file, by the user's names."""
    if not zipfile.is_zipfile(path):
        raise BadInput(f"--restart {path}: expected an .npz file, as --out writes it.")
    variables = [symbol.name for symbol in problem._model.variables]
    hidden = {slack.field for slack in problem._system.slacks}
    fields = (f.name for f in problem._system.fields if f.symbol not in hidden)
    names = list(dict.fromkeys([*variables, *fields]))
    keys = distinct(names, archive_key)
    with np.load(path) as archive:
        if missing := [key for key in keys if key not in archive.files]:
            raise BadInput(
                f"--restart {path} holds {', '.join(archive.files)}, but no "
                f"{', '.join(missing)}. Was it saved from another problem?"
            )
        return {name: archive[key] for name, key in zip(names, keys, strict=True)}
