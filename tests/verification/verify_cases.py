"""Small problems for the tests of the verifier."""

import importlib.util

import sympy as sp
from sympy import Eq

import fdgen as fd

x, y, r, t = sp.symbols("x y r t")
u, v = sp.Function("u")(x, t), sp.Function("v")(x)
UNIT = [(x, 0, 1)]


def heat(**scheme):
    return fd.Problem(
        "heat",
        Eq(u.diff(t), u.diff(x, 2)),
        space=UNIT,
        time=(t, 0, 0.2),
        conditions=[
            Eq(u, 0).subs(x, 0),
            Eq(u.diff(x), 0).subs(x, 1),
            Eq(u, sp.sin(sp.pi * x / 2)).subs(t, 0),
        ],
        scheme=fd.Scheme(**scheme),
        exact=sp.exp(-(sp.pi**2) * t / 4) * sp.sin(sp.pi * x / 2),
    )


def fin(**scheme):
    return fd.Problem(
        "fin",
        Eq(v.diff(x, 2), 9 * v),
        space=UNIT,
        conditions=[Eq(v, 1).subs(x, 0), Eq(v.diff(x) + 3 * v, 0).subs(x, 1)],
        scheme=fd.Scheme(**scheme),
        exact=sp.exp(-3 * x),
    )


def edited(problem, folder, old, new):
    """The problem's module, with the last `old` in its file changed to `new`."""
    path = fd.generate(problem, folder / "edited.py")
    before, found, after = path.read_text(encoding="utf-8").rpartition(old)
    assert found, f"{old} is no longer in the generated file"
    path.write_text(before + new + after, encoding="utf-8")
    spec = importlib.util.spec_from_file_location("edited", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
