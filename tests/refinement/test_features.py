"""The look at the data, on formulas whose widths and jumps are plain to see."""

import dataclasses
import math

import pytest
import sympy as sp

import fdgen as fd
from fdgen.refinement.data import setting_of
from fdgen.refinement.features import survey

x, y, s = sp.symbols("x y s")
u = sp.Function("u")(x, y)
R = sp.Rational
SQUARE = fd.Problem(
    "square",
    u.diff(x, 2) + u.diff(y, 2),
    space=[(x, 0, 1), (y, 0, 1)],
    conditions=[sp.Eq(u, 0).subs(a, end) for a in (x, y) for end in (0, 1)],
)
SQUARED = (x - 0.3137) ** 2 + (y - 0.58) ** 2


def look(term, problem=SQUARE, **changes):
    setting = setting_of(problem, {})
    model = dataclasses.replace(setting.model, equations=(u.diff(x, 2) + term,))
    return survey(dataclasses.replace(setting, model=model, **changes), 1e-3)


@pytest.mark.parametrize(
    "term",
    [
        sp.sin(3 * x) * sp.exp(y),
        u.diff(x) / x + u / x**4,
        sp.sqrt(x) * sp.log(y),
        sp.sin(x * y) ** 2 + sp.cos(x * y) ** 2 - 1,
        sp.Piecewise((1, SQUARED < 0.09), (0, True)),
        1 / sp.sqrt(abs(x - 0.3137)),
    ],
    ids=str,
)
def test_no_fine_grid_is_asked_for_without_cause(term):
    found = look(term)
    assert max(found.fewest(0), found.fewest(1)) <= 16


def side(low, variable):
    return sp.Heaviside(variable - low) - sp.Heaviside(variable - low - 2e-5)


@pytest.mark.parametrize(
    "term",
    [
        1 + sp.exp(-SQUARED / 1e-10),
        u / (SQUARED + 1e-10),
        sp.Piecewise((u**2, SQUARED < 1e-10), (u, True)),
        side(0.3137, x) * side(0.58, y),
    ],
    ids=["bell", "coefficient", "branch", "box"],
)
def test_spot_far_below_the_mesh_of_the_look(term):
    found = look(term)
    for axis, place in enumerate((0.3137, 0.58)):
        assert 2e4 < found.fewest(axis) < 3e5
        assert found.finest(axis).place == pytest.approx(place, abs=3e-5)


def test_only_plane_jumps_are_put_on_nodes():
    planes = look(sp.Heaviside(x - R(2, 7)) + sp.Heaviside(y - 0.3137))
    assert planes.multiples == [7, 1] and planes.rough_below == [0, math.inf]
    disc = look(sp.Heaviside(R(1, 16) - (x - R(1, 2)) ** 2 - (y - R(1, 2)) ** 2))
    assert disc.multiples == [1, 1] and disc.rough_below == [math.inf] * 2


def test_terms_that_cannot_be_evaluated_do_not_hide_the_others():
    kernel = sp.Integral(sp.exp(x - s) * u.subs(x, s), (s, 0, 1))
    others = (
        kernel
        + u.diff(x).subs(x, 1) * sp.Function("k")(u)
        + sp.zeta(x, y, evaluate=False)
    )
    found = look(
        others * u + sp.DiracDelta(x - R(1, 3)) + sp.exp(-1e6 * (y - 0.58) ** 2)
    )
    assert found.multiples == [3, 1] and 300 < found.fewest(1) < 1000


def test_small_hole_in_a_region_but_not_its_edge():
    hole = look(0, region=SQUARED > 1e-6)
    assert 500 < hole.fewest(0) <= 1000 and hole.rough_below == [0, 0]
    assert look(0, region=(x - 0.5) ** 2 + (y - 0.5) ** 2 <= 0.25).fewest(0) <= 16


def test_widths_are_those_of_the_stretched_grid():
    layer = sp.exp(-(((x - 1e-4) / 1e-5) ** 2))
    stretched = SQUARE.replace(scheme=fd.Scheme(grid={x: sp.sinh(9 * x) / sp.sinh(9)}))
    # At x = 1e-4 the map's slope is 9 cosh(0.395) / sinh(9) = 1 / 418.
    assert look(layer).fewest(0) / look(layer, stretched).fewest(0) == pytest.approx(
        418, rel=0.4
    )
