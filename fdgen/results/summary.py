"""A solution in a few lines of text."""

from __future__ import annotations

from fdgen.results.labels import printable
from fdgen.results.quantities import axes_of, quantities_of
from fdgen.results.solution import Array, Solution, real_parts


def summary_lines(solution: Solution) -> list[str]:
    """Each field and output at the last time: its value if a number, else its range.

    The range is over the domain alone, and in an eigenproblem over all the modes.
    """
    lines = []
    for quantity in quantities_of(solution, rates=False):
        whole = quantity.over(axes_of(solution, [quantity]))
        last = -1 if solution.kind == "transient" else ...
        lines += _lines(whole.name, whole.values[last], whole.lives[last])
    return [printable(line) for line in lines]


def _lines(name: str, values: Array, lives: Array) -> list[str]:
    if not lives.any():
        return [f"{name} has no value in the domain"]
    if values.ndim == 0:
        return [f"{name} = {values.item():.6g}"]
    return [
        f"{label} is from {part.min():.6g} to {part.max():.6g}"
        for label, part in real_parts({name: values[lives]})
    ]
