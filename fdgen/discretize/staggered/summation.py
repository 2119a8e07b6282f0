"""The rows at a wall of the two first differences on a staggered grid.

They sum by parts. With symmetric positive weights M on the midpoints and H on the nodes,

    M (to the midpoints) = Q   and   H (to the nodes) = -Q' + the values at the walls,

so a wave keeps its energy, and nothing can grow. Extrapolation gives no such promise, and
from order 6 on it is unstable. M and H differ from 1 only in a block at each end, and H keeps
the wall's node apart, so that a condition may replace its row. The rows are exact to one
degree less than the order, which costs the solution none.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import product

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from fdgen.discretize.difference import Weights
from fdgen.discretize.differences.weights import HALF, central

Entry = tuple[str, int, int]  # of Q, M or H

# The midpoints and the nodes in a block. Smaller ones have weights that are barely positive.
BLOCKS = {2: (1, 1), 4: (4, 4), 6: (7, 8), 8: (11, 12)}
# The entries that accuracy leaves free. benchmarks/wall_rows.py finds them, such that the
# error is small and no wave is faster than in the interior.
FREE = {
    2: "",
    4: "1.0171 0.0048 0.9951",
    6: """
        -1.18979359 1.17491525 0.98603352 0.02145634 -0.03093153 -0.00438845 0.02023537
        -0.00981820 0.02691077 0.99332738 -0.02096815 0.06438813 0.82901206 0.04370045
        -0.03734478 -0.00205434 0.04614864 -0.05105887 1.16043035 -0.00512826
        -0.00559814 0.00664549 0.00696926 -0.00712438 -0.03051921 1.00574234
    """,
    8: """
        -0.934432777378 0.924848823098 0.002792561616 0.037287252994 -0.082141546880
        -1.152758362336 1.268551607404 -0.136301489288 0.035664787182 0.132381111918
        -1.267101290975 1.223371708483 1.362120336449 0.035446243654 -0.056893853148
        -0.111031788790 -0.045830971758 0.062183770168 0.099059377275 -0.016745228717
        -0.273956994589 1.291296305609 -0.044279758565 0.029437072613 0.069213119249
        0.002434888208 -0.028885266736 -0.017363658109 0.029424624674 0.066201917921
        -0.121585715723 1.105188382077 0.011735315066 -0.000551945893 -0.028718002892
        0.008358053021 0.023749208704 -0.005794623306 -0.035411826982 -0.005080041036
        0.073798626682 -0.074756756269 1.033062020047 0.331253044197 -0.082749756138
        -0.193185029596 1.453318541007 -0.003411485945 0.053265546703 -0.036384273757
        0.030358177160 0.064864359383 -0.028956547455 -0.219268399998 1.360481346216
        -0.318178933590 0.111927131897 -0.037958078931 -0.001921585900 0.083732086304
        0.046283202638 -0.087629069129 -0.230241879836 1.403698484451 0.215884107859
        -0.111588040375 0.090327484570 -0.026900907079 -0.126363668858 -0.004408178777
        0.156392426596 0.076295873807 -0.292265874067 1.227745679191 -0.038842836064
        0.002778604457 0.005012130299 0.006398321189 0.008329969029 0.001761498797
        -0.015910527395 -0.017714549065 0.041844414494 -0.029085398702 0.999579954980
    """,
}


@dataclass(frozen=True)
class WallRows:
    """From the left wall inward, for a unit step."""

    to_midpoints: tuple[Weights, ...]
    to_nodes: tuple[Weights, ...]
    of_wall_value: sp.Rational  # its weight in the first of those


@cache
def wall_rows(order: int) -> WallRows:
    q, m, h = blocks(order, [sp.Rational(word) for word in FREE[order].split()])
    rows = (_divided(q[: m.rows, :], m), _divided(-q.T[: h.rows, :], h))
    return WallRows(*rows, -1 / h[0, 0])


def _divided(rows: sp.Matrix, weights: sp.Matrix) -> tuple[Weights, ...]:
    left, right = (DomainMatrix.from_Matrix(a).to_field() for a in (weights, rows))
    found = left.lu_solve(right).to_Matrix().tolist()
    return tuple(
        tuple(row[: max(j for j, w in enumerate(row) if w) + 1]) for row in found
    )


def blocks(order: int, free: list[sp.Rational]) -> tuple[sp.Matrix, ...]:
    """Q as far as the blocks reach, M and H, for these values of the free entries."""
    entries, solved = family(order)
    given = dict(
        zip((k for k in range(len(entries)) if k not in solved), free, strict=True)
    )
    given[len(entries)] = sp.S.One
    values = given | {
        k: -sum(factor * given[j] for j, factor in row.items() if j != k)
        for k, row in solved.items()
    }
    mids, nodes = BLOCKS[order]
    size = nodes + order
    found = {
        "Q": sp.Matrix(size, size, lambda i, j: _interior(order, i, j)),
        "M": sp.zeros(mids),
        "H": sp.zeros(nodes),
    }
    for k, (name, i, j) in enumerate(entries):
        found[name][i, j] = values[k]
        if name != "Q":
            found[name][j, i] = values[k]
    return tuple(found.values())


@cache
def family(order: int) -> tuple[list[Entry], dict[int, dict[int, sp.Rational]]]:
    """The unknown entries, and the conditions of accuracy solved for as many as they fix.

    Each condition is a sum that vanishes. Its last column is the constant term.
    """
    mids, nodes = BLOCKS[order]
    entries = [("Q", i, j) for i in range(mids) for j in range(nodes)]
    entries += [("M", i, j) for i in range(mids) for j in range(i + 1)]
    entries += [("H", i, j) for i in range(nodes) for j in range(i + 1) if j or not i]
    columns = {entry: k for k, entry in enumerate(entries)}
    conditions = []
    for name, degree in product("MH", range(order)):
        for i in range(mids if name == "M" else nodes):
            row = [sp.S.Zero] * (len(entries) + 1)
            for entry, factor in _condition(order, name, i, degree):
                if entry in columns:
                    row[columns[entry]] += factor
                elif entry[0] == "Q":
                    row[-1] += factor * _interior(order, *entry[1:])
            row[-1] -= int(name == "H" and i == degree == 0)  # the value at the wall
            conditions.append(row)
    reduced, pivots = (
        DomainMatrix.from_Matrix(sp.Matrix(conditions)).to_field().rref(method="GJ")
    )
    rows = reduced.to_Matrix().tolist()
    return entries, {
        k: {j: w for j, w in enumerate(row) if w}
        for k, row in zip(pivots, rows, strict=False)
    }


def _condition(
    order: int, name: str, i: int, degree: int
) -> list[tuple[Entry, sp.Rational]]:
    """The terms of row `i` of Q x**k - M k x**(k - 1), or of -Q' x**k - H k x**(k - 1)."""
    terms, is_mid = [], name == "M"
    for j in range(BLOCKS[order][1] + order):
        own, other = (j + HALF, sp.S(j)) if is_mid else (sp.S(j), j + HALF)
        slope = degree * own ** max(degree - 1, 0)
        terms.append(
            (("Q", i, j), other**degree) if is_mid else (("Q", j, i), -(other**degree))
        )
        terms.append(((name, max(i, j), min(i, j)), -slope))
    return terms


def _interior(order: int, midpoint: int, node: int) -> sp.Rational:
    weights, place = central(1, order, True)[1], node - midpoint + order // 2 - 1
    return weights[place] if 0 <= place < order else sp.S.Zero
