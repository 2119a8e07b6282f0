"""Laws of the unknowns that are given at run time, such as a conductivity k(T)."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..slots import _TIME, _Problem
from .arguments import _number, _require
from .data import _declared
from .tables import _arranged, _multilinear
from .types import Array, Data, _Steps


class _OutOfRange(ValueError, RuntimeError):
    """The data are at fault, and a run ends with its results so far."""


class _Law:
    """A law that a function gives. Where that has no value it is NaN, and Newton's
    method steps back."""

    def __init__(self, name: str, arguments: list[str], sign: str, given: Any) -> None:
        self.name, self.arguments, self.sign, self.given = name, arguments, sign, given
        self.sizes = [0.0] * len(arguments)  # the largest that the solution has had
        self.knots: Sequence[float] | Array = ()  # where it is known to bend
        self.has_worked = False

    def __call__(self, *points: Any) -> Array:
        arrays = [np.array(point, float) for point in np.broadcast_arrays(*points)]
        try:
            values = np.asarray(self.given(*arrays))
        except (TypeError, ValueError, IndexError, ArithmeticError):
            values = self._one_by_one(np.broadcast_arrays(*points))
        if values.dtype.kind not in "biuf" or values.shape not in ((), arrays[0].shape):
            raise ValueError(
                f"{self.name} must give one real number for each point, but gives "
                f"{values.dtype} of the shape {values.shape} for {arrays[0].shape}."
            )
        self.has_worked = True
        return values + np.zeros(arrays[0].shape)

    def _one_by_one(self, arrays: Sequence[Array]) -> Array:
        values, failures = np.full(arrays[0].shape, np.nan), []
        for index in np.ndindex(values.shape):
            point = [float(array[index]) for array in arrays]
            try:
                values[index] = float(self.given(*point))
            except (TypeError, ValueError, ArithmeticError) as error:
                failures.append((point, error))
        if len(failures) == values.size and not self.has_worked:
            point, cause = failures[0]
            raise ValueError(
                f"{self.name} fails at {self._place(point)}: {cause}. It must take "
                f"{', '.join(self.arguments)}, and have a value at the start, or at the problem's guess=."
            ) from cause
        return values

    def _place(self, point: Sequence[Any]) -> str:
        pairs = zip(self.arguments, point, strict=True)
        return ", ".join(f"{argument} = {value:.6g}" for argument, value in pairs)

    def slope(self, point: Any) -> Array:
        return self.derivative([1], point)

    def derivative(self, orders: list[int], *points: Any) -> Array:
        """By central differences, or by one-sided ones at the edge of its domain."""
        total = sum(orders)

        def difference(places: list[int], at: list[Any]) -> Array:
            if not places:
                return self(*at)
            place, *others = places
            point, sizes = at[place], np.abs(at[place])
            size = max(self.sizes[place], np.max(sizes[np.isfinite(sizes)], initial=0))
            least = (size or 1) * (1e-3 if total == 1 else 1)
            step = np.finfo(float).eps ** (1 / (total + 2)) * np.maximum(sizes, least)

            def beside(way: int) -> Array:
                moved = [*at[:place], point + way * step, *at[place + 1 :]]
                return difference(others, moved)

            above, below = beside(1), beside(-1)
            slope = (above - below) / (2 * step)
            if np.isfinite(slope).all():
                return slope
            rise = np.where(np.isfinite(above), above - beside(0), beside(0) - below)
            return np.where(np.isfinite(slope), slope, rise / step)

        places = [place for place, order in enumerate(orders) for _ in range(order)]
        return difference(places, [np.asarray(point, float) for point in points])

    def check(self, *points: Any, where: Any = True, part: Any = ...) -> None:
        """Refuse a solution at whose `points` the law is not known."""
        *arrays, counts = (a[part] for a in np.broadcast_arrays(*points, where))
        counts = counts & np.isfinite(arrays).all(axis=0)
        if counts.any():
            arrays = [array[counts] for array in arrays]
            self._check_range(arrays)
            if self.sign:
                _declared(self.name, self(*arrays), self.sign)

    def _check_range(self, points: list[Array]) -> None:
        self.sizes = np.maximum(self.sizes, np.abs(points).max(axis=1)).tolist()
        for index in np.flatnonzero(~np.isfinite(self(*points)))[:1]:
            place = self._place([point[index] for point in points])
            raise _OutOfRange(
                f"The solution reaches {place}, where {self.name} has no value."
            )


class _TabulatedLaw(_Law):
    """A law that is linear between the points of a table.

    Newton's iterates may leave the table. There a coefficient keeps its last value, and
    so its sign. Any other law, such as an enthalpy, keeps its last slope.
    """

    def __init__(
        self, name: str, arguments: list[str], sign: str, table: Any, is_held: bool
    ) -> None:
        super().__init__(name, arguments, sign, table)
        self.axes, self.values, self.is_held = table.domain, table.values, is_held
        _require(np.isrealobj(self.values), f"{name} must hold real numbers.")
        self.places = getattr(table, "places", range(len(arguments)))
        self.knots = np.concatenate(self.axes)

    def __call__(self, *points: Any) -> Array:
        if self.is_held and len(points) == 1:
            return np.interp(points[0], self.axes[0], self.values)
        return self.derivative([0] * len(points), *points)

    def derivative(self, orders: list[int], *points: Any) -> Array:
        own = [orders[place] for place in self.places]
        wanted = [points[place] for place in self.places]
        counts = np.full(
            np.broadcast(*points).shape, max(own) < 2 and sum(own) == sum(orders)
        )
        for index, axis in enumerate(self.axes if self.is_held else ()):
            inside = np.clip(wanted[index], axis[0], axis[-1])
            counts = counts & ((inside == wanted[index]) | (own[index] == 0))
            wanted[index] = inside
        return counts * _multilinear(self.axes, self.values, wanted, own)

    def _check_range(self, points: list[Array]) -> None:
        """A solution that touches an end of the table may pass it by the scheme's error."""
        for place, axis in zip(self.places, self.axes, strict=True):
            low, high, slack = (
                points[place].min(),
                points[place].max(),
                np.ptp(axis) / 1000,
            )
            is_below = axis[0] - low > min(slack, axis[1] - axis[0])
            if is_below or high - axis[-1] > min(slack, axis[-1] - axis[-2]):
                argument, source = self.arguments[place], getattr(
                    self.given, "path", None
                )
                raise _OutOfRange(
                    f"The solution leaves the range of the table for {self.name}"
                    f"{f' ({source})' if source else ''}: {argument} reaches "
                    f"{low if is_below else high:.6g}, but the table covers {argument} "
                    f"from {axis[0]:.6g} to {axis[-1]:.6g}. Extend the table, and check "
                    "its units. If the solution only overshoots, refine the grid or the step."
                )


def _law(
    name: str,
    given: Data,
    arguments: list[str],
    *,
    is_coefficient: bool = False,
    is_curved: bool = False,
    sign: str = "",
) -> _Law:
    """The law that a number, a function or a table gives.

    `is_curved` says that the equations take its second derivative, or difference its slope.
    """
    _require(given is not None, f"{name} has no default. Pass {name}=<a function>.")
    given = _arranged(name, given, arguments, {})
    if hasattr(given, "domain") and hasattr(given, "values"):
        _require(
            not is_curved,
            f"The equations take the second derivative of {name}, and a table is linear "
            "between its rows. Pass a smooth function, such as scipy's CubicSpline.",
        )
        return _TabulatedLaw(name, arguments, sign, given, is_coefficient)
    if callable(given):
        return _Law(name, arguments, sign, given)
    _require(
        np.ndim(given) == 0 and not isinstance(given, str),
        f"{name} is a law of {', '.join(arguments)}, and must be a number, a function or "
        f"a table such as fdgen.table(path) gives, but is a {type(given).__name__}.",
    )
    value = _number(name, given)
    return _Law(name, arguments, sign, lambda *_: value)


def _within_laws(problem: _Problem, steps: _Steps) -> _Steps:
    """`steps`, each followed by a look at the ranges of the laws."""

    def checked(t: float, state: Array) -> tuple[float, Array]:
        try:
            problem.check_laws(t, state)
        except _OutOfRange as error:
            raise _OutOfRange(f"At {_TIME} = {t:g}: {error}") from None
        return t, state

    def watched(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        for following in steps(*checked(t, state), end):
            yield checked(*following)

    return watched


class _Antiderivative:
    """An integral of a function of one variable, such as the enthalpy of a capacity.

    It is summed over panels, which are added as the solution spreads and halved until
    Gauss's rule is right to rounding on each. A panel never changes, so totals are kept.
    """

    def __init__(self, function: Callable[[Array], Array], *laws: _Law) -> None:
        self.function, self.knots = function, np.concatenate(
            [law.knots for law in laws]
        )
        self.edges = self.sums = np.zeros(0)

    def __call__(self, u: Any) -> Array:
        u = np.asarray(u, float)
        sensible = u[np.abs(u) < 1e100]
        if not sensible.size:
            return u * np.nan
        self._cover(sensible.min(), sensible.max())
        panel = np.searchsorted(self.edges[1:], u, "right")
        return self.sums[panel] + self._gauss(self.edges[panel], u)

    def _gauss(self, start: Array, end: Array) -> Array:
        middle, half = (start + end) / 2, (end - start) / 2
        values = self.function(
            middle + np.multiply.outer([-(0.6**0.5), 0, 0.6**0.5], half)
        )
        return half * (5 * values[0] + 8 * values[1] + 5 * values[2]) / 9

    def _cover(self, low: float, high: float) -> None:
        if not self.edges.size:
            self.edges, self.sums = np.array([low]), np.zeros(1)
        while low < self.edges[0] or high > self.edges[-1]:
            first, last = self.edges[[0, -1]]
            width = last - first or max(high - first, last - low, abs(first) / 100)
            if high > last:
                edges, parts = self._panels(last, last + width)
                self.edges = np.append(self.edges, edges[1:])
                self.sums = np.append(self.sums, self.sums[-1] + parts.cumsum())
            else:
                edges, parts = self._panels(first - width, first)
                self.edges = np.append(edges[:-1], self.edges)
                self.sums = np.append(
                    self.sums[0] - parts[::-1].cumsum()[::-1], self.sums
                )

    def _panels(self, start: float, end: float) -> tuple[Array, Array]:
        """Edges from `start` to `end`, and the integral between each two."""
        knots = self.knots[(start < self.knots) & (self.knots < end)]
        edges = np.union1d(np.linspace(start, end, 513), knots)
        a, b, found = edges[:-1], edges[1:], [edges]
        size = np.nansum(np.abs(self._gauss(a, b)))
        for _ in range(40):
            # Lobatto's rule reads the ends, and so sees a jump that lies close to one.
            middle, half = (a + b) / 2, (b - a) / 2
            inner = half / 5**0.5
            f = self.function(np.array([a, middle - inner, middle + inner, b]))
            lobatto = half * (f[0] + 5 * f[1] + 5 * f[2] + f[3]) / 6
            is_rough = np.abs(self._gauss(a, b) - lobatto) > 1e-14 * size
            is_rough |= np.isfinite(f[0]) != np.isfinite(f[3])
            if not 0 < is_rough.sum() < 10_000:
                break
            found.append(middle[is_rough])
            a, b = np.append(a[is_rough], found[-1]), np.append(found[-1], b[is_rough])
        edges = np.unique(np.concatenate(found))
        parts = self._gauss(edges[:-1], edges[1:])
        return edges, np.where(np.isfinite(parts), parts, 0)
