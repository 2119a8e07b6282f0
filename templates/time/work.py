"""Counting what a run costs."""

from collections.abc import Callable
from typing import Any

from ..core.types import Array, Linear
from ..slots import _METHOD, _Problem


def _no_work() -> dict[str, Any]:
    counts = dict.fromkeys(["steps", "rejected", "evaluations", "factorizations"], 0)
    return {"method": _METHOD, **counts}


def _counted(
    stats: dict[str, Any], rates: Callable[..., Array]
) -> Callable[..., Array]:
    def counted(*arguments: Any) -> Array:
        stats["evaluations"] += 1
        return rates(*arguments)

    return counted


def _counting(
    factorize: Callable[[Linear, _Problem], Linear],
) -> Callable[[Linear, _Problem], Linear]:
    def counted(apply: Linear, problem: _Problem) -> Linear:
        problem.stats["factorizations"] += 1
        return factorize(apply, problem)

    return counted
