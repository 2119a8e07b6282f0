"""Continuous antiderivatives of capacities, by rules that take no search."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import sympy as sp

from fdgen.discretize.equations.removable_zeros import UNDEFINED
from fdgen.spec.laws import Law, primitive

KINKED = (sp.Piecewise, sp.Heaviside, sp.sign, sp.Abs, sp.Min, sp.Max)
_MOST_KINKS = 12


def antiderivative(
    capacity: sp.Expr, u: sp.Symbol, constants: Collection[sp.Expr] = ()
) -> sp.Expr | None:
    """A continuous function of `u` with the slope `capacity`, if the rules find one.

    The solver itself can integrate a law, with those of the `constants` that it needs.
    """
    found = _smooth(capacity, u)
    if found is None and any(law.has(u) for law in capacity.atoms(Law)):
        return _by_quadrature(capacity, u, constants)
    if found is None and capacity.has(*KINKED):
        found = _piecewise(capacity, u)
    if found is None or found.has(*UNDEFINED):
        return None
    # The integral of exp(b u) has no value at b = 0, where the capacity has one.
    return found if _divisors(found, u) <= _divisors(capacity, u) else None


def jumps(function: sp.Expr, u: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """How far `function` rises at each value of `u` at which it changes its formula."""
    switched = _switched(function, u)
    return None if switched is None else _rises(*switched, u)


def _by_quadrature(
    capacity: sp.Expr, u: sp.Symbol, constants: Collection[sp.Expr]
) -> sp.Expr | None:
    factor, rest = sp.factor_terms(capacity).as_independent(u, as_Add=False)
    found = primitive(rest, u, constants)
    if found is None and rest.is_Add:
        terms = [antiderivative(term, u, constants) for term in rest.args]
        found = None if None in terms else sp.Add(*terms)
    elif found is None and rest.has(sp.Piecewise):  # layers of several materials
        layers = sp.piecewise_fold(rest)
        if layers.is_Piecewise and not any(test.has(u) for _, test in layers.args):
            pieces = [(antiderivative(c, u, constants), at) for c, at in layers.args]
            found = None if None in dict(pieces) else sp.Piecewise(*pieces)
    return None if found is None else factor * found


def _divisors(expression: sp.Expr, u: sp.Symbol) -> set[sp.Expr]:
    """The factors of denominators that are free of `u` and might be zero."""
    bases = (p.base for p in expression.atoms(sp.Pow) if p.exp.is_negative)
    factors = (f for b in bases for f in sp.Mul.make_args(sp.factor_terms(b)))
    found = {f.as_base_exp()[0] for f in factors if not (f.has(u) or f.is_nonzero)}
    return {-f if f.could_extract_minus_sign() else f for f in found}


def _piecewise(capacity: sp.Expr, u: sp.Symbol) -> sp.Expr | None:
    """The integral of each piece, less the jumps between them.

    That needs no order among the kinks, which parameters may change at run time.
    """
    switched = _switched(capacity, u)
    if switched is None:
        return None
    function, switches = switched
    pieces = _by_piece(sp.piecewise_fold(function), u)
    if pieces is None:
        return None
    steps = (
        sp.Piecewise((rise, u > kink), (0, True))
        for kink, rise in _rises(pieces, switches, u).items()
    )
    tests = {switch: u > kink for kink, switch in switches.items()}
    return pieces.xreplace(tests) - sp.Add(*steps)


def _by_piece(function: sp.Expr, u: sp.Symbol) -> sp.Expr | None:
    if not isinstance(function, sp.Piecewise):
        return _smooth(function, u)
    pieces = [(_by_piece(value, u), where) for value, where in function.args]
    return None if any(value is None for value, _ in pieces) else sp.Piecewise(*pieces)


def _switched(
    function: sp.Expr, u: sp.Symbol
) -> tuple[sp.Expr, dict[sp.Expr, sp.Symbol]] | None:
    """`function` with a switch in place of each test `u > kink`, and those by kink."""
    switches: dict[sp.Expr, sp.Symbol] = {}

    def test(relation: sp.Basic) -> sp.Basic:
        gap = relation.lhs - relation.rhs
        for size in (a for a in sp.ordered(gap.atoms(sp.Abs)) if a.has(u)):
            z = size.args[0]
            cases = (relation.xreplace({size: z}), relation.xreplace({size: -z}), z > 0)
            up, down, is_up = (test(c) if c.has(u) else c for c in cases)
            return (is_up & up) | (~is_up & down)
        slope = gap.diff(u)
        if slope.has(u) or not slope.is_nonzero or isinstance(relation, sp.Eq | sp.Ne):
            return relation
        kink = sp.expand(-gap.xreplace({u: 0}) / slope)
        switch = switches.setdefault(kink, sp.Dummy())
        is_above = isinstance(relation, sp.Gt | sp.Ge) == bool(slope.is_positive)
        return switch if is_above else ~switch

    def pieces(call: sp.Expr) -> sp.Expr:
        first, *others = call.args
        if isinstance(call, sp.Min | sp.Max):
            rest = call.func(*others)
            wins = first > rest if isinstance(call, sp.Max) else first < rest
            return sp.Piecewise((first, wins), (rest, True))
        above, below = (first, -first) if isinstance(call, sp.Abs) else (1, -1)
        below = 0 if isinstance(call, sp.Heaviside) else below
        return sp.Piecewise((above, first > 0), (below, True))

    tests, calls = (test, (sp.Rel,)), (pieces, KINKED[1:])
    for rewrite, kinds in (tests, calls, tests):
        parts = (part for part in sp.ordered(function.atoms(*kinds)) if part.has(u))
        function = function.xreplace({part: rewrite(part) for part in parts})
    is_left = any(part.has(u) for part in function.atoms(sp.Rel, *KINKED[1:]))
    return None if is_left or len(switches) > _MOST_KINKS else (function, switches)


def _rises(
    function: sp.Expr, switches: dict[sp.Expr, sp.Symbol], u: sp.Symbol
) -> dict[sp.Expr, sp.Expr]:
    rises = {}
    for index, (kink, own) in enumerate(switches.items()):
        # Kinks that coincide are passed one after the other.
        others = {
            switch: kink - other >= 0 if place < index else kink - other > 0
            for place, (other, switch) in enumerate(switches.items())
        }
        above, below = (
            function.xreplace(others | {own: side}).xreplace({u: kink})
            for side in (sp.true, sp.false)
        )
        rises[kink] = sp.expand_mul(above - below)
    return rises


def _smooth(capacity: sp.Expr, u: sp.Symbol) -> sp.Expr | None:
    if not capacity.has(u):
        return capacity * u
    constant, rest = capacity.as_independent(u, as_Add=False)
    found = _sum(rest, u) if rest.is_Add else _substituted(rest, u)
    if found is None and (spread := sp.expand_mul(rest, deep=False)) != rest:
        found = _smooth(spread, u)
    return None if found is None else constant * found


def _sum(total: sp.Expr, u: sp.Symbol) -> sp.Expr | None:
    for term in total.args:  # the product rule's f + u f', as from c / (1 + c)
        if (partner := u * term.diff(u)) != term and partner in total.args:
            if (rest := _smooth(total - term - partner, u)) is not None:
                return u * term + rest
    parts = [_smooth(term, u) for term in total.args]
    return None if None in parts else sp.Add(*parts)


def _substituted(term: sp.Expr, u: sp.Symbol) -> sp.Expr | None:
    """The integral of f(g) g', for an f that is in the table."""
    powers: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(term):
        base, power = factor.as_base_exp()
        base, power = (factor, sp.S.One) if power.has(u) else (base, power)
        powers[base] = powers.get(base, 0) + power
    for base, power in powers.items():
        others = sp.Mul(*(b**p for b, p in powers.items() if b != base))
        for inner, integral in _table(base, power, u):
            if inner.has(*KINKED) or (slope := inner.diff(u)) == 0:
                continue
            ratio = sp.powsimp(sp.factor_terms(others) / sp.factor_terms(slope))
            if not ratio.has(u):
                return ratio * integral
    return None


def _table(
    base: sp.Expr, power: sp.Expr, u: sp.Symbol
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Pairs of an inner function, and the integral of `base**power` by it."""
    raised = power + 1
    yield base, base**raised / raised if raised != 0 else sp.log(sp.Abs(base))
    if isinstance(base, Law) and power == 1 and (law := base.undone(u)) is not None:
        yield u, law
    if not base.is_Function or len(base.args) > 1:
        return
    g = base.args[0]
    known = {
        (sp.exp, 1): base,
        (sp.sin, 1): -sp.cos(g),
        (sp.cos, 1): sp.sin(g),
        (sp.tanh, 1): sp.Abs(g) + sp.log(1 + sp.exp(-2 * sp.Abs(g))),
        (sp.tanh, 2): g - sp.tanh(g),
        (sp.sech, 2): sp.tanh(g),
        (sp.cosh, -2): sp.tanh(g),
    }
    if (base.func, power) in known:
        yield g, known[base.func, power]
    if isinstance(base, sp.exp) and power == 1:
        bend = sp.factor(-g.diff(u, 2) / 2)
        real = {s: sp.Dummy(real=True) for s in bend.free_symbols if not s.is_real}
        is_bell = sp.numer(bend).xreplace(real).is_nonnegative
        if bend != 0 and not bend.has(u) and is_bell:
            root = sp.powdenest(sp.sqrt(bend), force=True)  # its sign cancels
            centre = sp.cancel(g.diff(u).xreplace({u: 0}) / (2 * bend))
            height = sp.exp(g.xreplace({u: centre})) * sp.sqrt(sp.pi) / (2 * root)
            yield u, height * sp.erf(root * (u - centre))
