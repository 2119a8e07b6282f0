"""Giving each unknown its equation, solved for its rate if it has one."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.discretize.equations.jets import Jet, Jets, combine, partial
from fdgen.discretize.equations.jumps import straddle_equation
from fdgen.discretize.equations.matching import best_matching
from fdgen.discretize.equations.product_rule import conservative, to_jets
from fdgen.discretize.equations.storage import storages
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.spec.expressions import check_supported
from fdgen.spec.notation import text


@dataclass(frozen=True)
class Balance:
    """`d(mass)/dt = value` in jets, or `0 = value` if `mass` is None."""

    unknown: sp.Expr
    time_order: int
    field: sp.Symbol  # the unknown; its rate if `time_order` is 2
    value: sp.Expr
    mass: sp.Expr | None
    equation: int
    scale: sp.Expr
    label: str
    stores: bool = False  # `mass` is a pointwise function that grows with the field

    @property
    def is_pointwise(self) -> bool:
        """Does it give the rate of something that each node holds by itself?"""
        return self.stores or self.mass == self.field

    @property
    def whole(self) -> sp.Tuple:
        return sp.Tuple(self.value, 0 if self.mass is None else self.mass)


def read_balances(jets: Jets, scheme: Scheme) -> list[Balance]:
    """One balance for each of the model's unknowns, in their order."""
    model = jets.model

    def read(equation: sp.Expr, label: str) -> sp.Expr:
        equation = conservative(jets, to_jets(jets, equation), label, scheme)
        check_supported(jets.restore(equation), f"The equation {label}")
        return straddle_equation(jets, equation)

    equations = list(map(read, model.equations, model.labels))
    orders = _time_orders(jets, equations)
    _refuse_saddle_points(jets, equations, orders)
    owners = best_matching(
        [[_affinity(jets, e, u, orders[u]) for e in equations] for u in model.unknowns]
    )
    if owners is None:
        raise SpecError(
            "The equations do not determine all of the unknowns "
            f"{', '.join(map(text, model.unknowns))}: too few of them hold some of these."
        )
    rates = {jets.of(u, time=order): u for u, order in orders.items() if order}
    stored = storages(jets, scheme, equations, owners, read)
    solved = _solve_for_rates(jets, [equations[i] for i in owners], orders, rates)
    balances = []
    for unknown, index in zip(model.unknowns, owners, strict=True):
        equation, order, label = equations[index], orders[unknown], model.labels[index]
        field, rate = jets.of(unknown, time=max(order - 1, 0)), jets.of(
            unknown, time=order
        )
        if not order:
            value, mass, scale = equation.xreplace(solved), None, sp.S.One
            if _rates_in(jets, value, orders):
                raise _tangled(label)
        elif storage := stored.get(index):
            value, mass, scale = storage.value, storage.mass, storage.scale
        elif rate in solved:
            value, mass, scale = solved[rate], field, partial(equation, rate)
        else:
            value, mass = _split_mass(jets, equation, orders, label)
            scale = sp.S.One
        scale, stores = jets.restore(scale), bool(order) and index in stored
        balances.append(
            Balance(unknown, order, field, value, mass, index, scale, label, stores)
        )
    return balances


def _time_orders(jets: Jets, equations: list[sp.Expr]) -> dict[sp.Expr, int]:
    model = jets.model
    orders = dict.fromkeys(model.unknowns, 0)
    for symbol in jets.unknowns(sp.Tuple(*equations)):
        jet = jets[symbol]
        orders[jet.function] = max(orders[jet.function], jet.time)
        if jet.time > 2 or max(jet.space) > 8:
            raise SpecError(
                f"{symbol.name} is not supported: fdgen takes two derivatives in time "
                "and eight along an axis. Bring in an unknown for a lower derivative."
            )
    if model.time and not (model.is_block or any(orders.values())):
        raise SpecError(
            f"No equation has a derivative in {model.time.symbol}. For a steady problem "
            f"leave out time=, and make {model.time.symbol} a parameter if data hold it."
        )
    return orders


def _affinity(
    jets: Jets, equation: sp.Expr, unknown: sp.Expr, order: int
) -> int | None:
    """How well `equation` serves as `unknown`'s own; None if it cannot."""
    own = [jets[s] for s in jets.unknowns(equation) if jets[s].function == unknown]
    if not own:
        return None
    has_rate = bool(order) and any(jet.time == order for jet in own)
    return 1000 * has_rate + sum(jets.depth(equation, a, unknown) for a in jets.axes)


def _refuse_saddle_points(
    jets: Jets, equations: list[sp.Expr], orders: dict[sp.Expr, int]
) -> None:
    """A pressure on the nodes of its velocities has checkerboard modes."""
    for unknown in jets.model.unknowns if len(jets.axes) > 1 else ():
        own = {
            s
            for e in equations
            for s in jets.unknowns(e)
            if jets[s].function == unknown
        }
        gradient_only = (
            all(sum(jets[s].space) == 1 for s in own) and not orders[unknown]
        )
        constraints = [
            e
            for e in equations
            if not e.has(*own)
            and all(
                sum(jets[s].space) == 1 and not jets[s].time for s in jets.unknowns(e)
            )
        ]
        if gradient_only and constraints:
            raise SpecError(
                f"{text(unknown)} acts as a pressure for the constraint "
                f"{text(jets.restore(constraints[0]))} = 0. Such saddle-point systems "
                "are not supported, even on a staggered grid. Use a stream function."
            )


def _rates_in(
    jets: Jets, expression: sp.Expr, orders: dict[sp.Expr, int]
) -> list[sp.Symbol]:
    return [
        s
        for s in jets.unknowns(expression)
        if jets[s].time == orders[jets[s].function] > 0
    ]


def _solve_for_rates(
    jets: Jets,
    equations: list[sp.Expr],
    orders: dict[sp.Expr, int],
    rates: dict[sp.Symbol, sp.Expr],
) -> dict[sp.Symbol, sp.Expr]:
    """The rates that follow node by node, with no system in space to solve."""
    plain = {}
    for unknown, equation in zip(jets.model.unknowns, equations, strict=True):
        rate, held = jets.of(unknown, time=orders[unknown]), _rates_in(
            jets, equation, orders
        )
        if not orders[unknown]:
            continue
        if not any(jets[s].function == unknown for s in held):
            raise _tangled(f"{text(jets.restore(equation))} = 0")
        slopes = [partial(jets.expand(equation), s) for s in held]
        if any(slope.has(*held) for slope in slopes):
            raise SpecError(
                f"The equation for {text(unknown)} is nonlinear in {rate.name}, which is "
                f"not supported. Solve it for {rate.name}."
            )
        if set(_rates_in(jets, jets.expand(equation), orders)) <= rates.keys():
            plain[rate] = equation
    while loose := [
        r
        for r, e in plain.items()
        if not set(_rates_in(jets, e, orders)) <= plain.keys()
    ]:
        del plain[loose[0]]
    matrix = sp.Matrix([[partial(e, rate) for rate in plain] for e in plain.values()])
    if not plain:
        return {}
    if sp.expand(matrix.det()) == 0:
        raise _tangled(" and ".join(jets.model.labels))
    inverse = (
        matrix.inv()
        if not matrix.is_diagonal()
        else sp.diag(*(1 / m for m in matrix.diagonal()))
    )
    rests = [jets.collect(e.xreplace(dict.fromkeys(plain, 0))) for e in plain.values()]
    return {
        rate: sp.Add(
            *(
                combine({key: -inverse[i, j] * value for key, value in rest.items()})
                for j, rest in enumerate(rests)
            )
        )
        for i, rate in enumerate(plain)
    }


def _split_mass(
    jets: Jets, equation: sp.Expr, orders: dict[sp.Expr, int], label: str
) -> tuple[sp.Expr, sp.Expr]:
    """(value, mass) for an equation with terms like u_txx."""
    assert jets.model.time is not None
    groups, held = jets.collect(equation), _rates_in(jets, equation, orders)
    moving = combine({key: value for key, value in groups.items() if key.has(*held)})
    time = jets.model.time.symbol
    others = [s for s in jets.within(moving) if s not in held]
    if moving.has(time) or any(time in jets[s].function.args for s in others):
        raise SpecError(
            f"In {label}, the terms with {', '.join(s.name for s in held)} have "
            "coefficients that change in time or with an unknown. With a mixed "
            "derivative in space and time that is not supported."
        )
    earlier = {
        s: jets.symbol(Jet(jets[s].function, jets[s].space, jets[s].time - 1))
        for s in held
    }
    rest = combine({key: -value for key, value in groups.items() if not key.has(*held)})
    return rest, moving.xreplace(earlier)


def _tangled(label: str) -> SpecError:
    return SpecError(
        f"The time derivatives cannot be solved for in {label}. Each unknown that is "
        "differentiated in time needs an equation of its own for that derivative; "
        "substitute the constraints, or bring in an unknown for the combination."
    )
