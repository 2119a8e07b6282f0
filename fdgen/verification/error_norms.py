"""The grids of a study, what they may cost, and how an error on them is measured."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fdgen.discretize.system import System
from fdgen.spec.model import Model
from fdgen.verification.evaluation import ends, evaluate, explicit, scattered
from fdgen.verification.rounding_off import alignment
from fdgen.verification.runs import State
from fdgen.verification.shapes import fewest_intervals
from fdgen.verification.study import Row
from fdgen.verification.term_sizes import depth

# Intervals along each axis in one, two and three dimensions: where a study may stop,
# and where it must. Work is limited by counts, so every machine gives the same verdict.
STEADY_GRIDS = ((256, 8192), (64, 256), (24, 48))
TRANSIENT_GRIDS = ((64, 2048), (32, 128), (16, 32))
WORK = 1e8  # explicit updates of a node, in one run
OVERHEAD = 1000  # of one step, in the same unit
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Gauge:
    model: Model
    grids: tuple[int, ...]
    enough: int
    depth: int  # round-off grows as n to this power
    cost: int  # of a step, for each node
    floating: frozenset[str]
    doubt: float = 0.0  # the relative error of the reference itself
    work: float = WORK

    @property
    def is_ragged(self) -> bool:
        """Is the error no smooth function of the step?"""
        return self.model.shape is not None

    def affords(self, n: int, steps: int) -> bool:
        return steps * self.cost * (n ** len(self.model.axes) + OVERHEAD) <= self.work

    def spacing(self, n: int) -> float:
        return float(np.ptp(ends(self.model, self.model.axes[0]))) / n

    def norms(self, error: State, solution: State) -> tuple[float, float]:
        """The maximum and L2 norms; for a system, relative to each field's size."""
        maximum = l2 = 0.0
        for name, values in error.fields.items():
            if name in self.floating:
                values = values - error.mean(values) / error.mean(1 + 0 * values)
            if len(error.fields) > 1:
                values = values / self._size(solution, name)
            maximum = max(maximum, float(np.abs(values).max()))
            l2 = math.hypot(l2, math.sqrt(error.mean(np.abs(values) ** 2)))
        return maximum, l2

    def round_off(self, solution: State, steps: int = 0) -> float:
        """An error below this says nothing about the order."""
        n = max(map(len, solution.nodes))
        size = (
            1.0 if len(solution.fields) > 1 else self._size(solution, *solution.fields)
        )
        return size * (EPSILON * (100 + steps + n**self.depth) + 10 * self.doubt)

    def row(
        self, count: int, step: float, error: State, solution: State, steps: int = 0
    ) -> Row:
        maximum, l2 = self.norms(error, solution)
        return Row(count, step, maximum, l2, maximum > self.round_off(solution, steps))

    def _size(self, solution: State, name: str) -> float:
        """From the exact solution if there is one: a solver's may have blown up."""
        model = self.model
        for unknown in model.exact:
            if unknown.name == name:
                formula = explicit(model, unknown, model.exact)
                return (
                    float(np.nanmax(np.abs(evaluate(model, formula, scattered(model)))))
                    or 1.0
                )
        return float(np.abs(solution.fields[name]).max()) or 1.0


def gauge_for(system: System, model: Model, order: float, doubt: float = 0.0) -> Gauge:
    """`model` is the system's own, with values for all its parameters."""
    dimensions = len(model.axes)
    enough, most = (TRANSIENT_GRIDS if model.time else STEADY_GRIDS)[dimensions - 1]
    # High orders meet round-off soon, and three dimensions the limit of work.
    doubling = (order <= 2 and dimensions < 3) or system.history or model.eigenvalue
    multiple = alignment(model) * (1 if doubling else 2)
    fewest = max(
        8, fewest_intervals(model, system.order), *(a.fewest for a in system.axes)
    )
    first = multiple * math.ceil(fewest / multiple)
    while (
        model.time
        and model.exact
        and 16 * first <= most
        and not _resolves(model, first)
    ):
        first *= 2
    factors = (2,) if doubling else (2, 3)
    grids = sorted(first * f * 2**k // 2 for k in range(12) for f in factors)
    explicit_steps = system.stepper is not None and system.stepper.explicit
    return Gauge(
        model=model,
        grids=tuple(n for i, n in enumerate(grids) if n <= most or i < 3),
        enough=enough,
        depth=_depth(system, model),
        cost=len(system.fields) * (1 if explicit_steps else 3 if system.linear else 20),
        floating=frozenset(
            f.name for f in system.fields if f.symbol in system.floating
        ),
        doubt=doubt,
    )


def _depth(system: System, model: Model) -> int:
    if not model.is_coupled:
        return depth(model)
    return max(depth(block.system.model) for block in system.blocks)


def _resolves(model: Model, n: int) -> bool:
    """Has the exact solution some six intervals to a wave, at the start?"""
    assert model.time is not None
    lines = (np.linspace(*ends(model, axis), n + 1) for axis in model.axes)
    points = [*np.meshgrid(*lines, indexing="ij"), ends(model, model.time)[0]]
    for unknown in model.unknowns:
        values = evaluate(model, explicit(model, unknown, model.exact), points)
        bends = (np.abs(np.diff(values, 2, axis)).max() for axis in range(values.ndim))
        if max(bends) > np.abs(values).max():
            return False
    return True
