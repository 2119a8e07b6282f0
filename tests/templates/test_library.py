"""The plain Python under templates/, as it stands and as modules copy it."""

import ast

import numpy as np
import pytest

from fdgen.codegen.writing import library
from fdgen.codegen.writing.rendering import TEMPLATES
from fdgen.linking.definitions import Definition, definitions
from fdgen.linking.imports import IMPORTS
from templates.linear import banded, combs, regularity
from templates.nonlinear import newton
from templates.time import first_steps, fixed_steps

FILES = [
    path
    for path in sorted(TEMPLATES.rglob("*.py"))
    if path.stem not in ("slots", "__init__")
]


@pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_module_gets_the_imports_that_the_file_has(path):
    assert path.parent.name in library.FOLDERS
    assert all(map(library.holds, definitions(path.read_text())))
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(
            node, "level", 0
        ):
            home = f"from {node.module} " if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                name = alias.asname or alias.name
                statement = f"{home}import {ast.unparse(alias)}"
                assert name in ("annotations", "PETSc") or IMPORTS[name] == statement


def test_a_namesake_is_refused():
    with pytest.raises(LookupError, match="_newton is defined twice"):
        library.linked(["_newton"], [Definition("_newton", "_newton = 1", True)], {})


def test_a_choice_for_no_slot_is_refused():
    with pytest.raises(LookupError, match="_factorise"):
        library.linked([], [], {"_factorise": "_banded_inverse"})


def test_only_what_is_reached_is_copied():
    found = library.linked(["_row_scales"], [], {})
    assert {definition.name for definition in found} == {
        "_row_scales",
        "_Singular",
        "Array",
    }


def test_tridiagonal_lu_solves_a_system_done_by_hand():
    # 2a - b = 0, -a + 2b - c = 0, -b + 2c = 4
    solve = banded._tridiagonal_lu(-np.ones(3), np.full(3, 2.0), -np.ones(3))
    np.testing.assert_allclose(solve(np.array([0, 0, 4.0])), [1, 2, 3])


def test_insulated_rod_is_singular():
    with pytest.raises(regularity._Singular):
        banded._tridiagonal_lu(
            np.array([0, -1, -1, -1.0]),
            np.array([1, 2, 2, 1.0]),
            np.array([-1, -1, -1, 0.0]),
        )


@pytest.fixture
def ring(monkeypatch):
    for name, value in {"_REACH": 1, "_DTYPE": float, "_PERIODIC": (True,)}.items():
        monkeypatch.setattr(combs, name, value)

    def shifted(by):
        return lambda u: np.append(np.roll(u[:-1], by) - 3 * u[:-1], u[-1] - u[0])

    return shifted


@pytest.mark.parametrize("size", [5, 6, 7, 12])
def test_combs_read_the_matrix_of_a_ring(ring, size):
    expected = np.array([ring(1)(unit) for unit in np.eye(size)]).T
    np.testing.assert_allclose(
        combs._probed_matrix(ring(1), (size,)).toarray(), expected
    )


def test_combs_refuse_a_formula_that_reads_too_far(ring):
    with pytest.raises(ValueError, match="further than _REACH"):
        combs._probed_matrix(ring(2), (13,))


def test_damping_finds_the_root_from_where_whole_steps_diverge(monkeypatch):
    # Undamped, Newton's method for arctan diverges from |u| > 1.39.
    monkeypatch.setattr(newton, "_sizes", lambda u: np.abs(u).max(keepdims=True))
    monkeypatch.setattr(newton, "_factorize", lambda apply, _: lambda r: r / apply(1))
    root = newton._plain_steady_root(
        None,
        lambda u: np.arctan(u - 1),
        lambda u: lambda z: z / (1 + (u - 1) ** 2),
        np.array([30.0]),
        50,
    )
    np.testing.assert_allclose(root, 1, rtol=1e-10)


def test_extrapolated_euler_is_the_taylor_polynomial_of_its_order():
    step = first_steps._extrapolated(lambda t, u, dt: u + dt * u, order=3)
    assert step(0, np.ones(1), 0.5) == pytest.approx(1 + 0.5 + 0.5**2 / 2 + 0.5**3 / 6)


def test_even_steps_land_on_the_end():
    pace = fixed_steps._evenly(lambda t, u, dt: u + dt)
    times, states = zip(*pace(0, 0, 1, 0.3), strict=True)
    assert times == (0.25, 0.5, 0.75, 1) == states
