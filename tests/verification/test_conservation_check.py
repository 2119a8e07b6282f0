"""`verify` measures the balance of each total on the problem as stated."""

from types import SimpleNamespace

import sympy as sp
from sympy import Eq

import fdgen as fd

x, t = sp.symbols("x t")
u = sp.Function("u")(x, t)


def rod(inflow=0, **scheme):
    return fd.Problem(
        "rod",
        Eq(u.diff(t), u.diff(x, 2)),
        space=[(x, 0, 1)],
        time=(t, 0, 0.1),
        conditions=[
            Eq(u.diff(x), 0).subs(x, 0),
            Eq(u.diff(x), inflow).subs(x, 1),
            Eq(u, 2 + sp.cos(sp.pi * x) + x**2 * (1 - x) ** 3).subs(t, 0),
        ],
        scheme=fd.Scheme(**scheme),
    )


def balance(study):
    (check,) = (c for c in study.checks if c.title.startswith("Balance"))
    return check


def test_a_stated_flux_is_balanced_to_rounding():
    assert balance(fd.verify(rod(inflow=3))).found == "kept to rounding"


def test_a_flux_that_hangs_on_the_solution_is_balanced_as_the_step_shrinks():
    check = balance(fd.verify(rod(inflow=-u)))
    assert check.passed and "falls with the time step" in check.found


def test_one_sided_rows_leak_by_their_order():
    check = balance(fd.verify(rod(boundary_order=2)))
    assert check.passed and "falls with the steps" in check.found


def test_a_module_of_the_right_order_that_leaks_fails():
    leaky = fd.build(rod(boundary_order=2))
    study = fd.verify(rod(), solver=SimpleNamespace(**vars(leaky)))
    assert study.observed["space"] > 1.85
    assert not study.passed and "does not conserve the integral of u" in study.reason
