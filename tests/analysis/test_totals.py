"""`analyze` says which totals a scheme conserves."""

import sympy as sp
from sympy import Eq, Integral

import fdgen as fd

r, t, k = sp.symbols("r t k")
a, b = (sp.Function(name)(r, t) for name in "ab")


def sphere(f):
    return (r**2 * f.diff(r)).diff(r) / r**2


def analysis(equations, conditions, **scheme):
    starts = [Eq(u, 1).subs(t, 0) for u in (a, b)[: len(equations)]]
    return fd.analyze(
        fd.Problem(
            "pellet",
            equations,
            space=[(r, 0, 1)],
            time=(t, 0, 1),
            conditions=[*(c.subs(r, 1) for c in conditions), *starts],
            parameters={k: 3},
            scheme=fd.Scheme(**scheme),
        )
    )


def test_a_closed_sphere_keeps_its_content():
    found = analysis([Eq(a.diff(t), sphere(a))], [Eq(a.diff(r), 0)])
    assert found.conserved == (Integral(r**2 * a, (r, 0, 1)),)
    assert "stays constant, to rounding" in " ".join(str(found).split())


def test_a_dimerization_keeps_its_atoms_but_neither_species():
    """Two of a make one of b, which stays where it is."""
    equations = [Eq(a.diff(t), sphere(a) - 2 * k * a**2), Eq(b.diff(t), k * a**2)]
    (atoms,) = analysis(equations, [Eq(a.diff(r), 0)]).conserved
    assert sp.simplify(atoms.function / (r**2 * (a + 2 * b))).is_number


def test_what_is_not_kept_to_rounding_is_not_promised():
    heat = [Eq(a.diff(t), sphere(a))]
    assert analysis(heat, [Eq(a, 0)]).to_dict()["conservation"] == []
    heated = analysis(heat, [Eq(a.diff(r), k)])
    assert (
        not heated.conserved and "stated fluxes" in heated.to_dict()["conservation"][0]
    )
    for scheme in ({"order": 4}, {"boundary_order": 2}):
        found = analysis(heat, [Eq(a.diff(r), 0)], **scheme)
        assert not found.conserved
        assert "to the order of the scheme" in found.to_dict()["conservation"][0]
