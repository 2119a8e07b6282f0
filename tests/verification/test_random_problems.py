"""On random linear problems the measured order is no lower than the derived one."""

import random

import pytest
import sympy as sp
from sympy import Rational as R
from verify_cases import t, x, y

import fdgen as fd

TIME_ORDERS = {
    None: 2,
    "euler": 1,
    "backward-euler": 1,
    "crank-nicolson": 2,
    "heun": 2,
    "ssprk3": 3,
    "rk4": 4,
    "bdf2": 2,
}


def random_problem(seed):
    """Well-posed by construction. Returns it with the orders that textbooks give."""
    pick = random.Random(seed)

    def number(low, high):
        return R(pick.randint(int(10 * low), int(10 * high)), 10)

    axes = (x, y)[: pick.choice([1, 1, 2])]
    transient = pick.random() < 0.6
    u = sp.Function("u")(*axes, *[t] * transient)
    operator, space, conditions = -number(0.5, 3) * u + number(-2, 2), [], []
    order = pick.choice([2, 2, 4, 6][: 5 - len(axes)])
    one_sided = order == 2 and pick.random() < 0.25
    has_slope = False
    for axis in axes:
        start, length = number(-1, 1), number(0.5, 2)
        space.append((axis, start, start + length))
        wave = sp.sin(2 * sp.pi * (axis - start) / length + number(0, 3))
        k = number(0.5, 2) * (1 + number(0, 0.3) * wave)
        operator += pick.choice(
            [sp.Derivative(k * u.diff(axis), axis), k * u.diff(axis, 2)]
        )
        operator += number(-1, 1) * u.diff(axis)
        if pick.random() < 0.2:
            conditions.append(sp.Eq(u.subs(axis, start), u.subs(axis, start + length)))
            continue
        for outward, end in ((-1, start), (1, start + length)):
            flux = outward * u.diff(axis)
            held = pick.choice([u, flux, flux + number(0.1, 3) * u])
            has_slope |= held != u
            conditions.append(sp.Eq(held, number(-1, 1)).subs(axis, end))
    time = pick.choice(list(TIME_ORDERS)) if transient else None
    problem = fd.Problem(
        f"random_{seed}",
        sp.Eq(u.diff(t), operator),
        space=space,
        time=(t, 0, number(0.2, 1)) if transient else None,
        conditions=conditions + [sp.Eq(u, sp.cos(x)).subs(t, 0)] * transient,
        scheme=fd.Scheme(
            order=order, time=time, boundary_order=1 if one_sided else None
        ),
    )
    orders = {"space": 1 if one_sided and has_slope else order}
    return problem, orders | ({"time": TIME_ORDERS[time]} if transient else {})


@pytest.mark.parametrize("seed", range(8))
def test_measured_order_is_no_lower_than_derived(seed):
    problem, orders = random_problem(seed)
    study = fd.verify(problem)
    assert study.expected == orders
    assert study.passed, study
    for direction, order in orders.items():
        assert 0.9 * order < study.observed[direction] < order + 2
