"""The committed modules of generated/, against closed forms and published values."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

GENERATED = Path(__file__).parents[2] / "generated"


def solve(name, n, **options):
    spec = importlib.util.spec_from_file_location(name, GENERATED / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.solve(n, **options)


def test_rod():
    """Chapra and Canale's four temperatures, then the closed form."""
    assert_allclose(
        solve("rod", 5).T[1:-1], [65.9698, 93.7785, 124.5382, 159.4795], atol=5e-5
    )
    s = solve("rod", 200)
    exact = 20 + (20 * np.sinh(1 - s.x / 10) + 180 * np.sinh(s.x / 10)) / np.sinh(1)
    assert_allclose(s.T, exact, atol=1e-4)


def test_heated_wall():
    s = solve("heated_wall", 100)
    assert_allclose(s.T, 20 + 40 * s.x + 100 * sin(pi * s.x) / pi**2, atol=1e-3)
    s = solve("heated_wall", 10, f=8, T_right=20)  # a parabola, which is exact
    assert_allclose(s.T, 20 + 4 * s.x * (1 - s.x))


@pytest.mark.parametrize(
    "name, order", [("robin_first_order", 1), ("robin_second_order", 2)]
)
def test_robin_ends(name, order):
    coarse, fine = (
        np.abs(s.T - cos(s.x)).max() for s in (solve(name, 100), solve(name, 200))
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize(
    "name, dt", [("heat", 5e-3), ("heat_explicit", None), ("heat_implicit", 2e-4)]
)
def test_heat(name, dt):
    s = solve(name, 50, dt=dt)
    assert_allclose(s.u[-1], s.x / 2 + exp(-(pi**2) / 8) * sin(pi * s.x / 2), atol=2e-4)


def test_water():
    """In a day the heat does not reach the bottom, so the half-space solution holds."""
    s = solve("water", (8, 100))
    exact = 273.15 + 20 * special.erfc((1 - s.y) / (2 * np.sqrt(86400 / 4.2e6)))
    assert_allclose(s.T[-1], np.tile(exact, (9, 1)), atol=0.03)


def test_poisson_cube():
    """The mode is one of the grid too, so the discrete amplitude is known."""
    half = pi / 32
    assert solve("poisson_cube", 16).V[8, 8, 8] == pytest.approx(
        (half / sin(half)) ** 2
    )


def test_radiating_wall():
    def balance(T):
        return 55.6 * (1000 - T) / 0.1 - 0.98 * 5.67e-8 * (T**4 - 300**4)

    surface = optimize.brentq(balance, 300, 1000)
    assert solve("radiating_wall", 10).T[-1] == pytest.approx(surface, abs=1e-5)


def test_layered_wall():
    """The brick has a resistance of 0.25, and the insulation of 1.25."""
    assert solve("layered_wall", 10).T[8] == pytest.approx(20 - 25 / 6, abs=1e-9)


def test_cooling_sphere():
    s = solve("cooling_sphere", 100, dt=2e-3)
    assert_allclose(s.T[-1], exp(-(pi**2) / 8) * pi / 2 * np.sinc(s.r / 2), atol=1e-4)


def test_clamped_plate():
    """Timoshenko and Woinowsky-Krieger give 0.00126 q a**4 / D."""
    assert solve("clamped_plate", 80).w[40, 40] == pytest.approx(0.00126, abs=1e-5)


def test_damped_string():
    s, omega = solve("damped_string", 100), np.sqrt(pi**2 - 0.09)
    assert_allclose(
        s.u[-1], exp(-0.45) * sin(1.5 * omega) / omega * sin(pi * s.x), atol=1e-4
    )


def test_shock_tube():
    """The densities on the two sides of the contact, from the Riemann problem."""

    def behind_shock(p):
        return (p - 0.1) * np.sqrt(2 / 2.4 / 0.125 / (p + 0.1 / 6))

    p = optimize.brentq(
        lambda p: behind_shock(p) - 5 * 1.4**0.5 * (1 - p ** (1 / 7)), 0.1, 1
    )
    plateaus = [p ** (1 / 1.4), 0.125 * (10 * p + 1 / 6) / (10 * p / 6 + 1)]
    assert_allclose(solve("shock_tube", 400).rho[-1, [235, 308]], plateaus, atol=3e-3)


def test_soliton():
    s = solve("soliton", 400)
    assert_allclose(s.psi[-1], exp(1j * s.x) / np.cosh(s.x - 1), atol=3e-4)


def test_boundary_layer():
    s = solve("boundary_layer", 100)
    assert_allclose(s.u, 1 - exp(-100 * s.x), atol=1e-5)


def test_black_scholes():
    d1 = (0.05 + 0.2**2 / 2) / 0.2
    price = 100 * (stats.norm.cdf(d1) - exp(-0.05) * stats.norm.cdf(d1 - 0.2))
    assert solve("black_scholes", 800, dt=2e-3).V[-1, 200] == pytest.approx(
        price, abs=5e-3
    )


def test_neumann_pressure():
    s = solve("neumann_pressure", 64)
    assert_allclose(s.p, np.outer(cos(pi * s.x), cos(2 * pi * s.y)), atol=1e-3)


def test_drum_modes():
    found = solve("drum_modes", 100, count=3)["lambda"]
    assert_allclose(found, special.jn_zeros(0, 3) ** 2, rtol=1e-5)


def test_driven_cavity():
    """Ghia, Ghia and Shin (1982) give -0.1034 for the main vortex at Re = 100."""
    assert solve("driven_cavity", 64).psi.min() == pytest.approx(-0.1034, abs=1e-3)


def test_lax_wendroff():
    """Each step multiplies the wave by the scheme's amplification factor."""
    s, angle, courant = solve("lax_wendroff", 40, dt=1 / 80), 2 * pi / 40, 0.5
    factor = 1 - 1j * courant * sin(angle) - courant**2 * (1 - cos(angle))
    assert_allclose(s.u[-1], (factor**80 * exp(2j * pi * s.x)).imag, atol=1e-12)


def test_stirred_tank():
    s = solve("stirred_tank", 50, dt=1e-2)
    assert_allclose(s.T[-1], 1 - exp(-(pi**2) / 16) * sin(pi * s.x / 4), atol=5e-5)


def test_blocking_electrodes():
    """Each kind of ion keeps its amount, and settles to Boltzmann's distribution."""
    s = solve("blocking_electrodes", 400, t_eval=[0, 10])
    for ions, charge in ((s.p, 1), (s.m, -1)):
        assert_allclose(integrate.trapezoid(ions, s.x), 2, rtol=1e-10)
        level = np.log(ions[-1]) + charge * s.phi[-1]
        assert np.ptp(level) < 2e-3


def test_turing_spots():
    """While it is small, each wave of the ripple grows as linear theory says."""
    n, a, b = 24, 3, 5
    s = solve("turing_spots", n, t_eval=[1.5, 2])
    wave = 4 * sin(pi * 4 / n) ** 2  # of cos(pi x / 3), with steps of 1
    jacobian = [[b - 1 - wave, a**2], [-b, -(a**2) - 8 * wave]]
    amplitudes = np.fft.fft2(s.u[:, :n, :n])[:, 4, 0].real
    growth = 2 * np.log(amplitudes[1] / amplitudes[0])
    assert growth == pytest.approx(np.linalg.eigvals(jacobian).max(), rel=0.05)
    # On so coarse a grid, transforms and stages cost about the same.
    assert solve("turing_spots", 2 * n, t_eval=[2]).stats["method"] == "etdrk4"


def test_battery_particle():
    """With a constant D, the surface settles at flux * R / (5 D) below the mean."""
    s = solve("battery_particle", 100, E=0, t_eval=[0, 1000, 4000])
    gap = 2 / 3600 * 5e-6**2 / (15 * 1e-14)
    assert_allclose(s.charge, 0.9 - 2 * s.t / 3600, atol=1e-4)
    assert s.t[-1] == pytest.approx(1800 * (0.9 - gap - 0.02), rel=1e-4)
    s = solve("battery_particle", 20, slope=0)
    assert s.T[-1] == pytest.approx(298 + 13.5 * (1 - exp(-s.t[-1] * 0.08 / 45)))


def test_melting_front():
    """The run tends to Neumann's solution, in which s**2 grows at the rate 4 k**2."""
    k = optimize.brentq(lambda k: k * exp(k**2) * special.erf(k) - 2 / pi**0.5, 0, 2)
    s = solve("melting_front", 100, t_eval=[0.5, 1])
    assert 2 * np.diff(s.s**2) == pytest.approx(4 * k**2, rel=2e-4)
    assert_allclose(s.T[-1], 1 - special.erf(k * s.xi) / special.erf(k), atol=1e-4)


def test_epidemic():
    """Kermack and McKendrick's final size, for a seed too small to count."""
    s = solve("epidemic", 200, R_0=4, seed=1e-5)
    left = -special.lambertw(-4 * exp(-4)).real / 4
    assert s.S[-1] == pytest.approx(left, rel=2e-3)


def test_composite_wall():
    resistance = 1 / 8 + 0.2 / 0.7 + 0.18 + 0.05 / 0.04 + 1 / 25
    s = solve("composite_wall", 12)
    joint = s.at(x=0.2)
    assert s.loss == pytest.approx(25 / resistance)
    assert joint["brick"] - joint["foam"] == pytest.approx(0.18 * 25 / resistance)
