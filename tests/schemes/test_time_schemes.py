import pytest
from sympy import Rational as R

import fdgen as fd
from fdgen.schemes.amplification import has_limit, real_reach
from fdgen.schemes.time import TR_BDF2, named


@pytest.mark.parametrize(
    "name, order, limited",
    [
        ("euler", 1, True),
        ("backward-euler", 1, False),
        ("crank-nicolson", 2, False),
        ("heun", 2, True),
        ("ssprk3", 3, True),
        ("rk4", 4, True),
        ("bdf2", 2, False),
        ("leapfrog", 2, True),
        ("gauss2", 2, False),
        ("gauss4", 4, False),
        ("gauss6", 6, False),
        ("radau3", 3, False),
        ("radau5", 5, False),
    ],
)
def test_textbook_orders(name, order, limited):
    scheme = named(name, second_order=False)
    assert (scheme.order, has_limit(scheme)) == (order, limited)


def test_default_and_its_estimate():
    assert (TR_BDF2.order, fd.RungeKutta(TR_BDF2.a, TR_BDF2.embedded).order) == (2, 3)


def test_floats_are_read_as_fractions():
    rows = [[], [1 / 3], [-1 / 3, 1], [1, -1, 1]]
    assert (
        fd.RungeKutta(rows, [0.125, 0.375, 0.375, 0.125]).order == 4
    )  # Kutta's 3/8 rule


def test_adams_methods():
    bashforth = fd.Multistep([0, 0, -1, 1], [R(5, 12), R(-16, 12), R(23, 12), 0])
    assert (bashforth.order, real_reach(bashforth)) == (3, pytest.approx(6 / 11))
    moulton = fd.Multistep([0, -1, 1], [R(-1, 12), R(8, 12), R(5, 12)])
    assert (moulton.order, real_reach(moulton)) == (3, pytest.approx(6))


@pytest.mark.parametrize(
    "make, message",
    [
        (
            lambda: fd.Multistep([-5, 4, 1], [2, 4, 0]),
            "zero-stable",
        ),  # Dahlquist's example
        (lambda: fd.Multistep([-1, 1], [1, 1]), "not consistent"),
        (lambda: fd.RungeKutta([[0]], [2]), "not consistent"),
        (lambda: fd.Theta(2), "from 0 to 1"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(fd.SpecError, match=message):
        make()
