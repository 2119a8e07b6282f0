"""What the pictures of coupled, layered and curved results show."""

import dataclasses
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
import sympy as sp
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import fdgen as fd
from fdgen.drawing.edges import continued, facets
from fdgen.drawing.exact_fields import exact_fields
from fdgen.drawing.panels import draw, series_of
from fdgen.drawing.plots import new_figure
from tests.results.stand_ins import T, X, Y, history, modes, ring, shape, tank, wall

x, y, t = sp.symbols("x y t")
WHITE = (1, 1, 1)


def drawn(solution, exact=None, **options):
    figure = new_figure()
    draw(figure, solution, series_of(solution, exact or {}), **options)
    return figure


def by_label(figure):
    return {panel.get_ylabel(): panel for panel in figure.axes}


def colours(panel, points):
    """The pixels of the finished picture at some coordinates."""
    canvas = FigureCanvasAgg(panel.figure)
    canvas.draw()
    across, up = panel.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][up, across, :3] / 255


def viridis(values, low, high):
    return matplotlib.colormaps["viridis"]((values - low) / (high - low))[:, :3]


def circle(radius):
    angles = np.linspace(0, 2 * np.pi, 40)
    return radius * np.stack([np.cos(angles), np.sin(angles)], 1)


def stating(exact):
    """A problem in x, y and t with this `exact`, as far as the pictures read it."""
    u = sp.Function("u")(x, t)
    conditions = [sp.Eq(u, 0).subs(v, end) for v, end in [(x, 0), (x, 1), (t, 0)]]
    model = fd.Problem(
        "rod",
        u.diff(t) - u.diff(x, 2),
        space=[(x, 0, 1)],
        time=(t, 0, 2),
        conditions=conditions,
    )._model
    axes = (*model.axes, dataclasses.replace(model.axes[0], symbol=y))
    return SimpleNamespace(_model=dataclasses.replace(model, axes=axes, exact=exact))


def test_each_array_gets_the_panel_that_suits_its_axes():
    panels = by_label(drawn(tank()))
    assert panels["y"].get_title() == "c, t = 2"
    assert panels["h"].get_xlabel() == "y"
    assert_array_equal([c.get_ydata() for c in panels["h"].lines], T[:, None] - Y)
    assert_array_equal(panels["v"].lines[0].get_data(), [T, 3 * T])
    assert_array_equal(panels["im(z)"].lines[0].get_ydata(), 1)


def test_an_output_of_an_eigenproblem_is_drawn_against_the_mode():
    (line,) = by_label(drawn(modes()))["mass"].lines
    assert_array_equal(line.get_data(), [[0, 1], [3, 4]])


def test_layers_share_a_panel_and_a_constant_is_text():
    figure = drawn(wall(), {"G": np.float64(2)})
    (panel,) = figure.axes
    assert_array_equal(panel.lines[0].get_ydata(), [0, 0.25, 0.5, np.nan])
    assert_array_equal(panel.lines[1].get_ydata(), [np.nan, np.nan, 1.5, 2])
    assert figure.get_suptitle() == "G = 2.5 (exact: 2)"


def test_fields_that_overlap_and_outputs_keep_their_own_panels():
    solution = wall()
    solution.outputs = {"q": solution.fields["b"]}
    solution.fields["p"] = -solution.fields["a"]
    assert list(by_label(drawn(solution))) == ["a, b", "p", "q"]


def test_a_map_of_layers_keeps_the_jump_at_the_joint():
    panel = drawn(wall(Y)).axes[0]
    seen = colours(panel, [(0.48, 4), (0.52, 4)])
    assert_allclose(seen, viridis(np.array([0.48, 1.52]), 0, 2), atol=0.03)


def test_a_shape_is_coloured_up_to_its_edge_and_no_further():
    panel = drawn(shape(ring, 17)).axes[0]
    inside = np.vstack([circle(0.88), circle(0.32)])
    outside = np.vstack([circle(0.92), circle(0.28)])
    seen = colours(panel, np.vstack([inside, outside]))
    assert_allclose(seen[:80], viridis(inside[:, 0], -0.875, 0.875), atol=0.04)
    assert (seen[80:] == WHITE).all()


def test_each_slice_has_its_own_edge():
    def egg(x, y, z):
        return (x / 0.9) ** 2 + (y / 0.6) ** 2 + (z / 0.3) ** 2 - 1

    panels = [p for p in drawn(shape(egg, 9, "xyz")).axes if p.get_title()]
    edges = [abs(p.collections[-1].get_paths()[0].vertices).max(0) for p in panels]
    assert_allclose(edges, [(0.6, 0.3), (0.9, 0.3), (0.9, 0.6)], atol=1e-3)


def test_a_plane_is_continued_exactly_on_uneven_nodes():
    nodes = np.linspace(0, 1, 7) ** 2
    across, up = np.meshgrid(nodes, nodes, indexing="ij")
    plane, lives = 2 * across - up, across + up < 1.2
    found = continued([nodes, nodes], np.where(lives, plane, np.nan), lives)
    assert_allclose(found, plane, atol=1e-7)


def test_a_surface_covers_the_shape_and_no_more():
    solution = shape(ring, 17)
    lines, u = list(solution.axes.values()), solution.fields["u"]
    area = 0
    for polygon in facets(lines, continued(lines, u.filled(np.nan), ~u.mask), ring):
        across, up, height = polygon.T
        assert abs(height - across).max() < 1e-6
        area += (across @ np.roll(up, -1) - up @ np.roll(across, -1)) / 2
    assert area == pytest.approx(np.pi * (0.9**2 - 0.3**2), rel=1e-3)


@pytest.mark.parametrize("solution", [shape(ring), wall(Y)], ids=["ring", "wall"])
def test_a_surface_spans_the_values_of_the_domain(solution, tmp_path):
    (panel,) = fd.plot(solution, tmp_path / "a.png", surface=True).axes
    assert panel.get_zlim() == ((-0.75, 0.75) if "u" in solution.fields else (0, 2))


def test_a_history_is_animated_but_has_no_surface(tmp_path):
    figure = fd.plot(history(), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as picture:
        assert picture.n_frames == 3
    assert_array_equal(by_label(figure)["loss"].lines[-1].get_data(), [[2], [4]])
    with pytest.raises(ValueError, match="two axes, and this solution has none"):
        fd.plot(history(), tmp_path / "a.png", surface=True)


def test_exact_values_have_the_axes_of_their_unknown():
    h, v = sp.Function("h")(y, t), sp.Function("v")(t)
    problem = stating({h: t * y, v: sp.S(7)})
    exact = exact_fields(problem, tank())
    assert_array_equal(exact["h"], np.outer(T, Y))
    assert_array_equal(
        by_label(drawn(tank(), exact))["v"].lines[1].get_ydata(), [7] * 3
    )
    assert exact_fields(problem, history()) == {}


def test_exact_values_of_a_layer_and_of_a_constant():
    problem = stating({sp.Function("b")(x): 1 / x, sp.Symbol("G"): sp.pi})
    exact = exact_fields(problem, wall())
    assert exact["b"].tolist() == [None, None, *(1 / X[2:])]
    assert exact["G"].shape == () and exact["G"] == np.pi
