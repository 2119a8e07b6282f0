"""Running a generated module, and comparing what it returns."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.verification.evaluation import Array, ends

Progress = Callable[[str], object] | None
Fields = dict[str, Array]


class SolveFailed(Exception):
    """A module raised an error or returned nonsense, which fails the study."""


@dataclass(frozen=True)
class State:
    """The fields on one grid, at the end of the time span."""

    nodes: tuple[Array, ...]
    fields: Fields

    def mean(self, values: Array) -> Any:
        """The trapezoidal mean over the domain."""
        values = np.ma.filled(values, 0)
        for nodes in self.nodes:
            shares = np.convolve(np.diff(nodes), [0.5, 0.5]) / np.ptp(nodes)
            values = np.tensordot(shares, values, 1)
        return values

    def only(self, names: Iterable[str]) -> State:
        return State(self.nodes, {name: self.fields[name] for name in names})

    def minus(self, other: Fields) -> State:
        return State(self.nodes, {k: v - other[k] for k, v in self.fields.items()})


@dataclass(frozen=True)
class Solver:
    """A module, to be run over the domain and the time span of `model`."""

    module: Any
    model: Model
    arguments: Mapping[str, Any]  # by the user's spelling
    progress: Progress = None
    places: Mapping[str, Array] = field(
        default_factory=dict
    )  # to take in place of nodes
    outputs: tuple[str, ...] = ()  # those that count among the fields
    _states: dict[tuple[int, int], State] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if hasattr(self.module, "PETSc") and self.module.PETSc.COMM_WORLD.size > 1:
            raise SpecError("A study runs on one rank. Start it without mpirun.")

    @property
    def duration(self) -> float:
        return (
            float(np.ptp(ends(self.model, self.model.time))) if self.model.time else 0.0
        )

    def solve(self, n: Any, **options: Any) -> Any:
        if self.progress:
            self.progress(
                f"n = {n}"
                + (f", dt = {options['dt']:.3g}" if options.get("dt") else "")
            )
        with _guarded(n):
            return self.module.solve(n, **options, **self._keywords())

    def stable_dt(self, n: Any) -> float:
        if not hasattr(self.module, "stable_dt"):
            return math.inf
        with _guarded(n):
            limit = float(self.module.stable_dt(n, **self._keywords()))
        if not limit > 0:
            raise SolveFailed("The scheme is unstable at every time step.")
        return limit

    def fewest_steps(self, n: Any) -> int:
        """Well inside the stability limit, which moves as a nonlinear solution does."""
        return math.ceil(self.duration / (0.7 * self.stable_dt(n)))

    def state(self, n: Any, steps: int = 0) -> State:
        if (n, steps) not in self._states:
            options = {"dt": self.duration / steps} if self.model.time else {}
            self._states[n, steps] = self._run(n, options)[0]
        return self._states[n, steps]

    def controlled(self, n: Any, rtol: float) -> tuple[State, str]:
        """The state after the steps that the module chooses, and the name of their method."""
        state, solution = self._run(n, {"rtol": rtol})
        stats = getattr(solution, "stats", None)  # older modules have none
        return state, stats["method"] if isinstance(stats, dict) else "its own method"

    def _run(self, n: Any, options: dict[str, Any]) -> tuple[State, Any]:
        model = self.model
        if model.time:
            options["t_eval"] = [ends(model, model.time)[1]]
        solution = self.solve(n, **options)
        with _guarded(n):
            axes = (axis.symbol.name for axis in model.axes)
            nodes = tuple(np.asarray(self.places.get(x, solution[x])) for x in axes)
            names = [*(unknown.name for unknown in model.unknowns), *self.outputs]
            fields = {name: self._on_grid(solution, name, nodes) for name in names}
        if not all(np.isfinite(values).all() for values in fields.values()):
            raise SolveFailed(
                f"With n = {n} the solver returned values that are not finite."
            )
        return State(nodes, fields), solution

    def _on_grid(self, solution: Any, name: str, nodes: tuple[Array, ...]) -> Array:
        """The last values of a field or an output, repeated along the axes that it lacks."""
        dims = getattr(solution, "dims", None)
        own = dims.get(name) if isinstance(dims, dict) else None
        pairs = zip(self.model.axes, nodes, strict=True)
        shape = [len(x) if own is None or a.symbol.name in own else 1 for a, x in pairs]
        arrays = solution.at(**self.places) if self.places else solution
        values = np.asanyarray(arrays[name]).reshape(-1, *shape)[-1]
        return values + np.zeros([len(x) for x in nodes])

    def _keywords(self) -> dict[str, Any]:
        return {self.module.PARAMETERS[k]: v for k, v in self.arguments.items()}


@contextmanager
def _guarded(n: Any) -> Iterator[None]:
    """An edited module may raise anything. Warnings about coarse grids are expected."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except Exception as error:
            kind = type(error).__name__
            raise SolveFailed(
                f"With n = {n} the solver raised {kind}: {error}"
            ) from error
