"""Looking at a shape with its default parameters, by the very code that a module has."""

from __future__ import annotations

import importlib.util
import sys
from dataclasses import dataclass
from functools import cache, lru_cache
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp

from fdgen.files import TEMPLATES
from fdgen.spec.model import Model
from fdgen.spec.shapes import Both, Either, level_of

Face = tuple[str, int]  # the name of an axis, and 0 for its start or 1 for its end
_INTERVALS = 64  # only a unit of length: a survey finds what is finer


@cache
def _library(name: str) -> ModuleType:
    """A file of templates/shapes/, which in a checkout lies outside the package."""
    package = "fdgen.templates"
    if package not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            package, TEMPLATES / "__init__.py"
        )
        assert spec is not None
        sys.modules[package] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{package}.shapes.{name}")


@lru_cache(maxsize=256)
def _function(side: sp.Expr, axes: tuple[sp.Symbol, ...]) -> Any:
    # Dummies, since lambdify would put the user's names into code.
    slots = [sp.Dummy() for _ in axes]
    side = side.xreplace(dict(zip(axes, slots, strict=True)))
    long = {
        n: sp.Float(n, 20)
        for n in side.atoms(sp.Rational)
        if max(abs(n.p), n.q) > 2**31
    }
    modules = (
        ["scipy", "numpy"] if side.atoms(sp.Function) else [{"sqrt": np.sqrt}, "math"]
    )
    function = sp.lambdify(slots, side.xreplace(long), modules, docstring_limit=0)
    return lambda *x: function(*x) + np.zeros(np.broadcast(*x).shape)


@dataclass(frozen=True)
class Geometry:
    """The outline of a model's domain, and points all along its edge."""

    model: Model
    outline: Any
    survey: Any

    def region(self, part: Any) -> Any:
        """A face, or an inequality, in the form that an outline takes."""
        return part if isinstance(part, tuple) else _region(self.model, level_of(part))

    @property
    def is_smooth(self) -> Any:
        """Which of the points are at no corner."""
        return self.survey.sides == 1

    def on(self, part: Any) -> Any:
        """Which of the points are on the edge that `part` makes."""
        survey = self.survey
        return self.is_smooth & self.outline.parts(
            self.region(part), survey.places, 1e-6 * survey.ways
        )

    def where(self, index: int) -> str:
        return str(self.outline.spelled(self.survey.places[:, index]))

    def coordinates(self, chosen: Any) -> list[Any]:
        return list(self.outline.coordinates(self.survey.places[:, chosen]))

    def normals(self, chosen: Any) -> Any:
        slopes = self.survey.ways[:, chosen] / self.outline.steps[:, None]
        return slopes / np.linalg.norm(slopes, axis=0)

    def holds(self, coordinates: Any) -> Any:
        outline = self.outline
        return outline.holds(
            [
                (x - x0) / dx
                for x, x0, dx in zip(
                    coordinates, outline.starts, outline.steps, strict=False
                )
            ]
        )

    def shortfall(self, order: int) -> float:
        """The fewest intervals along each axis that resolve every hole and neck."""
        # On a coarser grid than this one, wider gaps are too narrow as well.
        return _INTERVALS * float(
            _library("survey")._worst_gap(self.outline, self.survey, order, reach=6)[0]
        )


def _region(model: Model, level: sp.Expr) -> Any:
    if isinstance(level, Both | Either):
        join = np.maximum if isinstance(level, Both) else np.minimum
        return (join, *(_region(model, part) for part in level.args))
    return _function(model.with_defaults(level), model.variables[: len(model.axes)])


def geometry_of(model: Model) -> Geometry | None:
    """None if the shape or the box hangs on a parameter that has no default."""
    level = level_of(model.shape)
    ends = [
        [model.with_defaults(axis.at(side)) for side in (0, 1)] for axis in model.axes
    ]
    if sp.Tuple(model.with_defaults(level), *sum(ends, [])).free_symbols - set(
        model.variables
    ):
        return None
    axes = {
        axis.symbol.name: np.linspace(float(start), float(end), _INTERVALS + 1)
        for axis, (start, end) in zip(model.axes, ends, strict=True)
    }
    outline = _library("outline")._Outline(
        _region(model, level), axes, [a.periodic for a in model.axes]
    )
    with np.errstate(all="ignore"):
        return Geometry(model, outline, _library("survey")._survey(outline))
