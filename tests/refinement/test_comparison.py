"""Results with lumped unknowns, outputs, masks and events, filled from formulas."""

from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp

import fdgen as fd
from fdgen.refinement.comparison import gaps, largest
from fdgen.refinement.solver import to_tolerance


def result(kind, axes, fields, **rest):
    """Its `at` gives nothing, which leaves the interpolation to the comparison."""
    return SimpleNamespace(
        kind=kind, axes=axes, fields=fields, parameters={}, at=lambda **_: {}, **rest
    )


def tank(n, off, times=(0, 1, 2)):
    """Each array is wrong by its own multiple of `off`."""
    t, x, y = np.array(times, float), np.linspace(0, 1, n + 1), np.linspace(0, 2, 9)
    rows = np.ones((len(t), 1))
    return result(
        "transient",
        {"t": t, "x": x, "y": y},
        {"c": rows[..., None] * x[:, None] ** 3 * y + off, "h": rows * y + 2 * off},
        outputs={"v": rows[:, 0] * (10 + 30 * off), "q": rows * x**2 - 4 * off},
        dims={"h": ("t", "y"), "v": ("t",), "q": ("t", "x")},
    )


@pytest.mark.parametrize("n", [8, 7], ids=["nested", "not nested"])
def test_each_array_is_compared_on_its_own_axes(n):
    found = largest(gaps(tank(n, 1e-3), tank(16, 0)))
    expected = {"t": 0, "c": 5e-4, "h": 1e-3, "v": 3e-3, "q": 4e-3}
    assert found == pytest.approx(expected)


def test_event_that_comes_before_a_stored_time_on_one_grid():
    found = gaps(tank(8, 0, (1, 2, 2.99)), tank(16, 0, (1, 2, 3, 3.01)), start=1)
    assert largest(found) == pytest.approx(
        {"t": 0.02 / 2.01, "c": 0, "h": 0, "v": 0, "q": 0}
    )


@pytest.mark.parametrize("n", [10, 9], ids=["nested", "not nested"])
def test_masked_nodes_do_not_count(n):
    def wall(n, off):
        x = np.linspace(0, 1, n + 1)
        inside = np.ma.array(np.where(x > 0.5, 1e9 * n, 4 * x + off), mask=x > 0.5)
        fields = {"a": inside, "G": np.float64(5 + off)}
        return result("steady", {"x": x}, fields, dims={"G": ()})

    found = largest(gaps(wall(n, 0.01), wall(40, 0)))
    assert found == pytest.approx({"a": 0.005, "G": 0.002})


def test_modes_may_change_sign_order_and_mixture():
    def ring(n, values, mixture):
        x = np.linspace(0, 2 * np.pi, n + 1)
        modes = np.array(mixture) @ [np.sin(x), np.cos(x), np.sin(2 * x)]
        return result("eigen", {"k": np.array(values), "x": x}, {"u": modes})

    coarse = ring(8, [0.99, 0.98, 3.8], [[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, -1]])
    fine = ring(16, [1, 1, 4], [[1, 0, 0], [0, 1, 0.01], [0, 0, 1]])
    assert largest(gaps(coarse, fine, count=1)) == pytest.approx({"k": 0.01, "u": 0})
    found = largest(gaps(coarse, fine, count=3))
    assert found == pytest.approx({"k": 0.05, "u": 0.01}, rel=1e-3)


def searched(spoil, tol, **budget):
    """The search on a heat problem whose results `spoil` has changed."""
    x, t = sp.symbols("x t")
    u = sp.Function("u")(x, t)
    places = (x, 0), (x, 1), (t, 0)
    problem = fd.Problem(
        "level",
        u.diff(t) - u.diff(x, 2),
        space=[(x, 0, 1)],
        time=(t, 0, 1),
        conditions=[sp.Eq(u, 1).subs(*place) for place in places],
    )
    module = fd.build(problem)

    def solve(n, *, t_eval=None, rtol=None, callback=None):
        x = np.linspace(0, 1, n[0] + 1)
        plain = result("transient", {"t": t_eval * 1.0, "x": x}, {})
        plain.fields["u"] = np.ones((len(t_eval), 1)) + x**2
        spoil(plain, n[0])
        return plain

    module.solve = solve
    limits = budget.get("max_seconds"), budget.get("max_memory")
    return to_tolerance(problem, module, {}, tol, *limits, False)


def test_search_refines_for_an_output_of_lower_order():
    def spoil(solution, n):
        solution.outputs = {"flux": np.full(2, 1 + 3 / n**2 - 0.01 / n)}
        solution.dims = {"flux": ("t",)}

    solution = searched(spoil, 1e-5)
    assert abs(solution.outputs["flux"][-1] - 1) < 1e-5


def test_search_refines_for_the_time_of_an_event():
    def spoil(solution, n):
        solution.axes["t"][-1] = 0.01 + 0.1 / n**2

    solution = searched(spoil, 1e-4)
    error = solution.axes["t"][-1] / 0.01 - 1
    assert error < solution.error < min(1e-4, 3 * error)


@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-5])
def test_search_on_a_shape_whose_error_is_erratic(tol):
    def spoil(solution, n):
        cut = 0.7137 * n % 1 - 0.5  # where the edge falls in its cell
        values, x = solution.fields["u"] + 20 * cut / n**2, solution.axes["x"]
        solution.fields["u"] = np.ma.array(values, mask=values * 0 + x > 0.7137)

    solution = searched(spoil, tol)
    error = np.abs(solution.fields["u"] - 1 - solution.axes["x"] ** 2).max() / 1.5
    assert error < solution.error <= tol


def test_output_that_tends_to_zero_is_named():
    def spoil(solution, n):
        solution.outputs, solution.dims = {"net": np.full(2, n**-2)}, {"net": ("t",)}

    with pytest.raises(RuntimeError, match="net seems to tend to zero"):
        searched(spoil, 1e-3, max_memory=1e6)
