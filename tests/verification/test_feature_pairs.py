"""Any two features together reach their order, or are refused by name.

A seeded sample runs by default. With FDGEN_PAIRS=all, every pair does.
"""

import itertools
import os
import random
import warnings

import pytest
import sympy as sp
from verify_cases import t, x, y

import fdgen as fd

# Two features of one group exclude each other.
GROUPS = [
    ["steady", "wave", "staggered"],
    ["order 4", "compact"],
    ["stretched"],
    ["radial", "two axes", "shape"],
    ["nonlinear", "law", "jump"],
    ["radiating", "periodic"],
    ["advection", "complex"],
    ["integral", "kernel", "probe"],
    ["system", "lumped", "layers"],
    ["outputs"],
    ["rk4", "gauss4", "etdrk4", "leapfrog"],
]
TIME_ORDERS = {"rk4": 4, "gauss4": 4, "etdrk4": 4, "leapfrog": 2}
HALF, s = sp.S.Half, sp.Symbol("s")


def makes_sense(pair):
    """Time schemes and lumped rates need a time, and leapfrog needs a wave."""
    if "steady" in pair:
        return pair.isdisjoint(TIME_ORDERS)
    if "leapfrog" in pair:
        return not pair.isdisjoint({"wave", "staggered"})
    clashes = [{"radial", "periodic"}, {"stretched", "periodic"}, {"shape", "layers"}]
    return pair not in clashes


PAIRS = [
    pair
    for first, second in itertools.combinations(GROUPS, 2)
    for pair in itertools.product(first, second)
    if makes_sense(set(pair))
]


def stated(has):
    """A diffusion or a wave along x, with each feature that `has` names."""
    axes, clock = [x, y][: 1 + bool(has & {"two axes", "shape"})], [t] * (
        "steady" not in has
    )
    u, v = (sp.Function(name)(*axes, *clock) for name in "uv")
    law, power = sp.Function("k")(u), int("radial" in has)
    depth = 0 if not clock else 2 if "wave" in has else 1

    def conductivity(w):
        choices = {
            "nonlinear": 1 + w**2 / 4,
            "law": law if w == u else 1,
            "jump": sp.Piecewise((1, x < sp.Rational(1, 4)), (2, True)),
        }
        return next((k for name, k in choices.items() if name in has), 1)

    def spreading(w):
        if "compact" in has:  # which is for a derivative that is in no flux
            along = w.diff(x, 2) + power * w.diff(x) / x
            return conductivity(w) * along + w.diff(y, 2) - w
        flux = x**power * conductivity(w) * w.diff(x)
        return sp.Derivative(flux, x) / x**power + w.diff(y, 2) - w

    end = HALF if "layers" in has else 1
    terms = {
        "advection": -u.diff(x),
        "complex": sp.I * u / 2,
        "integral": sp.Integral(u, (x, 0, end)) / 3,
        "kernel": sp.Integral(u.subs(x, s) / (3 + (x - s) ** 2), (s, 0, end)),
        "probe": u.subs(x, sp.Rational(3, 10)) / 3,
    }
    source = 1 + sum(term for name, term in terms.items() if name in has)
    rates, more, scheme = {u: spreading(u) + source}, {}, {}
    conditions, right = [], v if "layers" in has else u
    if "staggered" in has:
        p = sp.Function("p")(*axes, t)
        rates = {u: sp.Derivative(x**power * p, x) / x**power + source}
        rates[p], scheme["staggered"] = conductivity(u) * u.diff(x), {p: [x]}
        rates = {w: rate + w.diff(y, 2) for w, rate in rates.items()}
        conditions += [sp.Subs(p, x, 0)] * power
    if "periodic" in has:
        ring = [w for w in rates if w != u]
        conditions += [sp.Eq(w.subs(x, 0), w.subs(x, 1)) for w in ring]
        conditions.append(sp.Eq(u.subs(x, 0), right.subs(x, 1)))
        if right != u:
            conditions.append(sp.Eq(u.diff(x).subs(x, 0), v.diff(x).subs(x, 1)))
    else:
        slope = p if "staggered" in has else right.diff(x)
        loss = right + right**3 / 4 if "radiating" in has else right
        conditions += [sp.Subs(u - 1, x, 0)] * (not power)
        conditions.append(sp.Subs(slope + loss, x, 1))
    if "system" in has:
        rates |= {u: rates[u] + v / 2, v: spreading(v) + u / 3}
        if "periodic" in has:
            conditions.append(sp.Eq(v.subs(x, 0), v.subs(x, 1)))
        else:
            conditions += [sp.Subs(v.diff(x), x, side) for side in range(power, 2)]
    if "lumped" in has:
        bath = sp.Function("b")(t) if clock else sp.Symbol("b")
        reading = u.subs(dict.fromkeys(axes, HALF))
        rates |= {u: rates[u] + bath / 2, bath: reading - 2 * bath}
        more["unknowns"] = [bath] * (not clock)
    if "layers" in has:
        rates[v], more["region"] = 2 * spreading(v), {u: x <= HALF, v: x >= HALF}
        conditions.append(sp.Subs(u - v + u.diff(x) / 4, x, HALF))
        conditions.append(sp.Subs(u.diff(x) - 2 * v.diff(x), x, HALF))
    for w in rates:
        conditions += [sp.Subs(w.diff(y), y, side) for side in (0, 1) if w.has(y)]
        conditions += [sp.Subs(w.diff(t, k) - HALF, t, 0) for k in range(depth)]
    if "shape" in has:
        more["region"] = hole = (x - 0.7) ** 2 + (y - 0.3) ** 2 >= 0.02
        conditions += [fd.on(hole, fd.normal(w) + w) for w in rates if w.has(y)]
    if "outputs" in has:
        total = sp.Integral(u**2, (x, 0, end))
        more["outputs"] = {"total": total, "flux": right.diff(x).subs(x, 1)}
    if "compact" in has:
        numerov = fd.stencil(2, [-1, 0, 1], implicit=[-1, 1])
        scheme["stencils"] = {u.diff(x, 2): numerov}
    if "stretched" in has:
        scheme["grid"] = {x: (x + x**2) / 2}
    return fd.Problem(
        "pair",
        [(w.diff(t, depth) if clock else 0) - rate for w, rate in rates.items()],
        space=[(axis, 0, 1) for axis in axes],
        time=(t, 0, 0.1) if clock else None,
        conditions=conditions,
        parameters={law: None} if "law" in has else {},
        scheme=fd.Scheme(
            order=4 if "order 4" in has else 2,
            time=next((name for name in TIME_ORDERS if name in has), None),
            **scheme,
        ),
        **more,
    )


# Gauss's complex stages must not go to the real solver of a coupled problem.
SAMPLE = [("layers", "gauss4"), *random.Random(1).sample(PAIRS, 8)]


@pytest.mark.parametrize(
    "pair", PAIRS if os.getenv("FDGEN_PAIRS") == "all" else SAMPLE, ids=" and ".join
)
def test_a_pair_reaches_its_order_or_is_refused(pair):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fd.SpecWarning)
            study = fd.verify(stated(set(pair)))
    except fd.SpecError as refusal:
        assert "not supported" in str(refusal)
        return
    assert study.passed, str(study)
    assert study.observed["space"] > (3.6 if "order 4" in pair else 1.7)
    for name in TIME_ORDERS.keys() & set(pair):
        assert study.observed["time"] > TIME_ORDERS[name] - 0.4
