"""How far a system's rows read: its bandwidth, and the halo of a patch."""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.system import At, Derived, System, inputs

Nodes = frozenset[int]


def halo(system: System) -> int:
    """The layers around some nodes that their formulas read, of data and fields alike.

    A periodic difference takes a patch's last node for its first, so it needs one more.
    """
    return max(
        reach(system, index, with_data=True) + axis.interval.periodic
        for index, axis in enumerate(system.axes)
    )


def reach(system: System, axis: int, with_data: bool = False) -> int:
    """How far along `axis` from its own node a row reads the fields.

    The dependencies are traced on a grid on which the two ends cannot meet.
    """
    size = 4 * system.axes[axis].fewest + 5
    own = [frozenset([node]) for node in range(size)]
    reads: dict[sp.Symbol, list[Nodes]] = {f.symbol: own for f in system.fields}
    if with_data:
        grid, pairs = system.axes[axis], [frozenset([n, n + 1]) for n in range(size)]
        reads |= {grid.nodes: own, grid.even: own}
        reads |= {grid.midpoints: pairs, grid.even_midpoints: pairs}
        for sample in system.samples:
            if grid.nodes in sample.function.args:
                reads[sample.symbol] = pairs if axis in sample.midpoints else own

    def nodes(expression: sp.Basic, point: int) -> Nodes:
        if isinstance(expression, At):
            array, across, layer = expression.args
            return nodes(array, int(layer) if across == axis else point)
        if expression in reads:
            return reads[expression][point]
        return frozenset().union(*(nodes(part, point) for part in expression.args))

    for term in system.terms:
        if not isinstance(term, Derived):
            continue
        difference = term.difference
        if difference.axis != axis:
            given = sp.Tuple(*inputs(term))
            reads[term.symbol] = [nodes(given, point) for point in range(size - 1)]
            reads[term.symbol].append(nodes(given, -1))
            continue
        length, count = size - difference.source, size - difference.target
        operand = [nodes(term.operand, point) for point in range(length)]
        result: list[Nodes] = [frozenset()] * count
        for point in range(count):
            first = point + difference.shift
            if 0 <= first <= length - len(difference.weights):
                window = operand[first : first + len(difference.weights)]
                result[point] = frozenset().union(*window)
        for side, datum in enumerate(term.data if difference.closures else ()):
            inward = operand[::-1] if side else operand
            given = frozenset() if datum is None else nodes(datum, 0)
            for depth, row in enumerate(difference.used_rows(side)[0]):
                result[-1 - depth if side else depth] = given.union(*inward[: len(row)])
        reads[term.symbol] = result

    is_bounded = not system.axes[axis].interval.periodic
    rows = {
        (row.field, point): row
        for row in system.rows
        if row.face is None or (row.face[0] == axis and is_bounded)
        for point in (range(size) if row.face is None else [row.face[1] % size])
    }
    starts = [f.start for f in system.fields if with_data and f.start is not None]
    distances = (
        abs(node - point)
        for (_, point), row in rows.items()
        for node in nodes(sp.Tuple(row.value, row.mass or 0, *starts), point)
    )
    return max([1, *distances])
