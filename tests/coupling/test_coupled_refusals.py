"""Each fault in a coupled problem is named, with what to change."""

import pytest
import sympy as sp
from coupled_cases import at, ends, field, s, stated, t, u, v, w, x
from sympy import DiracDelta, Integral

import fdgen as fd

G, a, b = sp.Symbol("G"), field("a", x), field("b", x)
HEAT, RUN = u.diff(t) - u.diff(x, 2), [*ends(u), at(u, 0, t=0)]
TWO, OUTER = [a.diff(x, 2), b.diff(x, 2)], [at(a, 0, x=0), at(b, 1, x=1)]
HALVES = {"region": {a: x <= 0.5, b: x >= 0.5}}
MEAN, IN_TIME = Integral(w, (x, 0, 1)), {"end": 1}
CASES = {
    "one equation, or a condition": (w.diff(x, 2) + G, ends(w), {"unknowns": [G]}),
    "belongs in unknowns": ([w.diff(x, 2), MEAN - 1], ends(w), {}),
    "belongs in parameters": (HEAT - v, RUN, IN_TIME),
    "initial condition for v is missing": ([HEAT - v, v.diff(t) + v], RUN, IN_TIME),
    "do not suit the unknowns": ([HEAT, v.diff(t) - u], [*RUN, at(v, 0, t=0)], IN_TIME),
    "in its place": (HEAT - G, RUN, {"unknowns": [G], **IN_TIME}),
    "limit 2 .* outside the domain": (w.diff(x, 2) - Integral(w, (x, 0, 2)), ends(w), {}),
    "limit x \\+ 1/2 .* outside": (w.diff(x, 2) - Integral(w.subs(x, s), (s, x, x + 0.5)), ends(w), {}),
    "infinite at s = x": (w.diff(x, 2) - Integral(w.subs(x, s) / sp.sqrt(x - s), (s, 0, x)), ends(w), {}),
    "no limits": (w.diff(x, 2) - Integral(w, x), ends(w), {}),
    "integral over time": (HEAT - Integral(u.subs(t, s), (s, 0, t)), RUN, IN_TIME),
    "not delayed, shifted": (HEAT - u.subs(t, t - 1), RUN, IN_TIME),
    "shifted": (w.diff(x, 2) - w.subs(x, 1 - x), ends(w), {}),
    "Move the place inside": (w.diff(x, 2) - w.subs(x, 3), ends(w), {}),
    "is surplus": (HEAT, [*RUN, Integral(u, (x, 0, 1)) - 1], IN_TIME),
    "Differentiate it in time": ([HEAT - v, Integral(u, (x, 0, 1)) - 1], RUN, IN_TIME),
    "only up to a constant": (w.diff(x, 2) + DiracDelta(x - 0.5), ends(w.diff(x)), {}),
    "leave a gap": (TWO, OUTER, {"region": {a: x <= 0.4, b: x >= 0.5}}),
    "missing at x = 1/2": (TWO, [*OUTER, at(a, b, x=0.5)], HALVES),
    "surplus at x = 1/2": (TWO, [*OUTER, at(a, b, x=0.5), at(a, 0, x=0.5), at(b.diff(x), 0, x=0.5)], HALVES),
    "on no face": (TWO, [*OUTER, at(a, b, x=0.4), at(a.diff(x), b.diff(x), x=0.5)], HALVES),
    "outside its region": ([TWO[0] - b, TWO[1]], [*OUTER, at(a, 0, x=0.5), at(b, 0, x=0.5)], HALVES),
    "part of one of its axes": (TWO, OUTER, {"region": {a: x**2 <= 0.4, b: x >= 0.5}}),
    "impulse in time": (HEAT - DiracDelta(t - 0.5), RUN, IN_TIME),
    "not differentiated": (w.diff(x, 2) - DiracDelta(x - 0.5, 1), ends(w), {}),
    "Move it inside": (w.diff(x, 2) - DiracDelta(x - 2), ends(w), {}),
    "no numerical form": (w.diff(x, 2) - Integral(sp.zeta(x + 2) * w, (x, 0, 1)), ends(w), {}),
    '"etdrk4" is not supported': (HEAT - Integral(u, (x, 0, 1)), RUN, {"scheme": {"time": "etdrk4"}, **IN_TIME}),
}  # fmt: skip


@pytest.mark.parametrize("words", CASES)
def test_the_fault_is_named(words):
    equations, conditions, more = CASES[words]
    with pytest.raises(fd.SpecError, match=words):
        fd.build(stated(equations, conditions, **more))


def test_petsc_refuses_a_coupled_problem(tmp_path):
    with pytest.raises(fd.SpecError, match="integrals"):
        fd.generate(stated(w.diff(x, 2) - MEAN, ends(w)), tmp_path, backend="petsc")
