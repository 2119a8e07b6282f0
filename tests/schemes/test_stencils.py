import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational as R

import fdgen as fd

x = sp.Symbol("x")
POINTS = st.lists(
    st.fractions(-4, 4, max_denominator=3), min_size=4, max_size=7, unique=True
)


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(POINTS, st.integers(1, 3))
def test_weights_match_interpolation_and_are_exact_on_polynomials(points, derivative):
    offsets = [R(point) for point in points]
    stencil = fd.stencil(derivative, offsets)
    assert (
        list(stencil.weights) == sp.finite_diff_weights(derivative, offsets, 0)[-1][-1]
    )
    top = derivative + stencil.order
    for degree in range(top + 1):
        value = sum(
            w * o**degree for w, o in zip(stencil.weights, offsets, strict=True)
        )
        error = value - (x**degree).diff(x, derivative).subs(x, 0)
        assert error == (
            stencil.error_coefficient * sp.factorial(top) if degree == top else 0
        )
    assert stencil.error_coefficient != 0


@pytest.mark.parametrize(
    "kind, offsets",
    [("central", [-2, -1, 0, 1, 2]), ("forward", range(6)), ("backward", range(-5, 1))],
)
def test_narrowest_of_an_order(kind, offsets):
    stencil = fd.stencil(2, order=4, kind=kind)
    assert (list(stencil.offsets), stencil.order) == (list(offsets), 4)


def test_symbolic_offsets():
    a, b = sp.symbols("a b", positive=True)
    stencil = fd.stencil(2, [-a, 0, b])
    assert stencil.weights == (2 / (a * (a + b)), -2 / (a * b), 2 / (b * (a + b)))
    assert (stencil.order, sp.expand(stencil.error_coefficient)) == (1, (b - a) / 3)


def test_classical_pade_schemes():
    """Lele, J. Comput. Phys. 103 (1992): alpha = 1/4, and for Numerov's 1/10."""
    first, second = (fd.stencil(d, [-1, 0, 1], implicit=[-1, 1]) for d in (1, 2))
    assert (first.implicit_weights, first.weights, first.order) == (
        (R(1, 4),) * 2,
        (R(-3, 4), 0, R(3, 4)),
        4,
    )
    assert (second.implicit_weights, second.weights[0], second.order) == (
        (R(1, 10),) * 2,
        R(6, 5),
        4,
    )


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: fd.stencil(2, [0, 1]), "at least 3"),
        (lambda: fd.stencil(1, [0, 1, 1]), "twice"),
        (lambda: fd.stencil(1, order=3), "even order"),
        (lambda: fd.stencil(1, order=2, kind="centre"), "central"),
        (lambda: fd.stencil(1, range(10**9)), "limit"),
        (lambda: fd.Stencil(1, [0, 1], [1, -1]), "not consistent"),
        (lambda: fd.Stencil(1, [0, 1], [1]), "one for each"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(fd.SpecError, match=message):
        make()
