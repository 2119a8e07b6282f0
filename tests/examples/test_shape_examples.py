"""The examples on shapes, against closed forms and published values."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

import fdgen as fd

EXAMPLES = Path(__file__).parents[2] / "examples"


def solver(name):
    return fd.build(runpy.run_path(str(EXAMPLES / f"{name}.py"))[name])


def test_cooling_hole():
    """The heat that enters at the hot end is what the air takes from the hole."""
    s = solver("cooling_hole").solve((100, 60), R=0.02)
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    rim = [s.at(x=0.02 * np.cos(a), y=0.02 * np.sin(a))["T"] for a in angles]
    assert s.heat == pytest.approx(400 * 0.04 * np.pi * (np.mean(rim) - 500), rel=2e-3)


def test_keyed_shaft():
    """Timoshenko and Goodier's stress, and the integral of their stress function."""
    s, b = solver("keyed_shaft").solve(80), 0.3
    angle = np.arccos(b / 2)
    J, _ = integrate.dblquad(
        lambda r, theta: (r**2 - b**2) * (2 * np.cos(theta) - r),
        -angle,
        angle,
        b,
        lambda theta: 2 * np.cos(theta),
    )
    assert s.J == pytest.approx(J, rel=1e-5)
    assert s.stress == pytest.approx(2 - b, rel=1e-3)


def test_l_shaped_drum():
    """Fox, Henrici and Moler's eigenvalues."""
    found = solver("l_shaped_drum").solve(80, count=3)["lambda"]
    assert found == pytest.approx([9.6397238, 15.1972519, 2 * np.pi**2], rel=2e-3)
