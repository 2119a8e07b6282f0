"""Each kind of equation converges to its closed form. fd.verify is not used here."""

import numpy as np
import pytest
import sympy as sp
from equation_cases import CASES, SPECTRA
from numpy.testing import assert_allclose

import fdgen as fd


def error(problem, solution):
    """The largest error of any field at the end, relative to that field's size."""
    axes = [axis for axis, *_ in problem.space]
    nodes = np.meshgrid(*(solution[axis.name] for axis in axes), indexing="ij")
    errors = []
    for unknown, formula in problem.exact.items():
        values = solution[unknown.name]
        if problem.time:
            values, formula = values[-1], formula.subs(problem.time[0], problem.time[2])
        with np.errstate(invalid="ignore"):  # sin(r) / r
            exact = sp.lambdify(axes, formula.n(17), ["scipy", "numpy"])(*nodes)
        errors.append(np.nanmax(np.abs(values - exact)) / np.nanmax(np.abs(exact)))
    return max(errors)


@pytest.mark.parametrize("name", CASES)
def test_converges_to_the_closed_form(name):
    """Both steps are halved, so the order is the lower of the two."""
    problem = CASES[name]()
    module, scheme = fd.build(problem), problem.scheme
    order = {"upwind": 1, "weno5": 3}.get(scheme.advection, scheme.order)
    coarse = 32 if len(problem.space) > 1 else 144 if "korteweg" in name else 96
    errors = []
    for n in (coarse, 2 * coarse):
        options = {}
        if problem.time and not hasattr(module, "stable_dt"):
            order = min(order, 2)
            options["dt"] = abs(problem.time[2] - problem.time[1]) / (n // 2)
        errors.append(error(problem, module.solve(n, **options)))
    assert errors[1] < (0.05 if order == 1 else 0.01)
    assert np.log2(errors[0] / errors[1]) > order - 0.3


@pytest.mark.parametrize("make", SPECTRA)
def test_eigenvalues(make):
    expected = np.array(SPECTRA[make], float)
    problem = make()
    n = 400 if len(problem.space) == 1 else 60
    found = fd.build(problem).solve(n, count=len(expected))["lambda"]
    assert_allclose(found, expected, rtol=1e-3, atol=1e-6)
