"""numba's kernel: loops over the layers of the first axis that a thread is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.codegen.kernels.abreast import LANES, may_go_abreast
from fdgen.codegen.kernels.blocking import blocking_plan, cut_axes
from fdgen.codegen.kernels.equations import Equations
from fdgen.codegen.kernels.functions import Function, Kernel, call, shifted
from fdgen.codegen.kernels.interior import Interior, Offset, stored
from fdgen.codegen.kernels.shell import Shell
from fdgen.codegen.kernels.sweep import Margins, Sweep
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.lines import Lines, indented
from fdgen.discretize.system import Row

Range = tuple[str, str]


@dataclass(frozen=True)
class Pass:
    """A pass over some layers, and then any conditions on its result."""

    calls: list[tuple[str, list[sp.Symbol]]]  # each function, with its other arguments
    sources: tuple[str, ...]


def compiled_kernel(equations: Equations, walls: list[Row] | None) -> Kernel:
    """With `walls`, the kernel obeys these rows too, and can take many steps in a call."""
    sweep, is_blocked = equations.sweep, walls is not None
    # Going abreast writes the imposed nodes too, which `_walls` then mends.
    sweep.is_abreast = is_blocked and may_go_abreast(sweep)
    box = box_of([sweep], is_blocked)
    each = compiled_pass(equations, walls, box)
    plan = passes_plan([sweep], is_blocked) + Plan(sources=each.sources)
    if not is_blocked:
        return Kernel("_in_threads", each.calls[0][1], plan)
    level = _level(sweep, each, box)
    own, source = list(level.used), level_source(level, box)
    return Kernel("_in_blocks", own, plan + Plan(sources=(source,)), True)


def box_of(sweeps: Sequence[Sweep], is_blocked: bool) -> list[str]:
    """The names of the two ends of a pass, along each axis that is cut."""
    count = cut_axes(sweeps) if is_blocked else 1
    names = ("low", "high", "front", "back")[: 2 * count]
    return [sweeps[0].program.local(name) for name in names]


def level_source(function: Function, box: list[str]) -> str:
    """`_level`, whose `function` begins with a docstring and uses the names in `box`."""
    first = [function.sweep.program.local(name) for name in ("level", "box")]
    function.lines.insert(1, f"{', '.join(box)} = {first[1]}")
    return function.source("_level", first, "None", "")


def compiled_pass(
    equations: Equations, walls: list[Row] | None, box: list[str]
) -> Pass:
    sweep, loops = equations.sweep, _Loops(equations, box)
    function, name = loops.function, f"_layers{sweep.suffix}"
    function.lines += loops.layers()
    calls = [(name, list(function.used))]
    own = [function.source(name, box, "None", "pipeline_class=_Unaliased")]
    stepped = [output.previous for output in sweep.outputs]
    if rows := [row for row in walls or () if row.field in stepped]:
        obeying, name = _walls(loops, rows), f"_walls{sweep.suffix}"
        calls.append((name, list(obeying.used)))
        own.append(obeying.source(name, box, "None", ""))
    return Pass(calls, (*equations.sources, own[0], *loops.shell.sources, *own[1:]))


def passes_plan(sweeps: Sequence[Sweep], is_blocked: bool) -> Plan:
    """What the threads, and the blocks of steps, must know of these passes."""
    plan = Plan({}, {"_THREAD_WORK": f"{min(map(_thread_work, sweeps)):_}"})
    return plan + blocking_plan(sweeps) if is_blocked else plan


def _thread_work(sweep: Sweep) -> int:
    """How many nodes take about 0.1 ms, which is several times the waking of a thread."""
    differences = [term.difference for term in sweep.terms.values()]
    weights = sum(100 if d.weno else len(d.weights) for d in differences)
    return max(1500 // max(weights, 6), 1) * 1000


def _loop(index: str, ends: Range, body: list[str]) -> list[str]:
    return [
        f"for {index} in range({', '.join(ends[ends[0] == '0' :])}):",
        *indented(body),
    ]


class _Loops:
    """The body of `_layers`. A line is a row of nodes along the last axis."""

    def __init__(self, equations: Equations, box: list[str]) -> None:
        self.sweep = sweep = equations.sweep
        self.equations, self.shell = equations, Shell(equations)
        self.function, self.local = Function(sweep, compiled=True), sweep.program.local
        self.cuts: dict[int, Range] = dict(
            enumerate(zip(box[::2], box[1::2], strict=True))
        )
        self.extent = self.local("extent")
        self.skips, self.margins, self.last = sweep.skips, sweep.margins, sweep.axes[-1]
        self.has_ends = self.margins[-1] != self.skips[-1]

    def layers(self) -> list[str]:
        sweep, local = self.sweep, self.local
        spans = ", and their lines ".join(
            f"from `{low}` to `{high}`" for low, high in self.cuts.values()
        )
        first, *_ = self.function.arguments(output.target for output in sweep.outputs)
        lines = [
            f'"""The new values on the layers {spans}."""',
            f"{self.extent} = {first}.shape",
        ]
        if self.has_ends:
            start, stop = self._range(self.last, self.margins)
            count = self._count if self.last else f"{stop} - {start}"
            lines.append(f"{local('gap')} = max({count}, 0)  # between a line's ends")
        if self.last == 0:
            return lines + self._along(self._interior()) + self._line_ends(False)
        if self.last == 1:
            return lines + self._plane(self._range(0, self.skips), self.cuts[0])
        if strip := self.cuts.get(1):
            plane = self._plane(self._range(1, self.skips), strip)
            return lines + _loop(sweep.indices[0], self._range(0, self.skips), plane)
        width, block = local("width"), (local("block"), local("block_end"))
        start, stop = self._range(1, self.skips)
        planes = _loop(
            sweep.indices[0], self._range(0, self.skips), self._plane(block, block)
        )
        return [
            *lines,
            "# Large planes would not stay in the cache until their neighbours need them.",
            f"{width} = max(_CACHE // 2 // {self.extent}[2], 16)",
            f"for {block[0]} in range({start}, {stop}, {width}):",
            *indented([f"{block[1]} = min({block[0]} + {width}, {stop})", *planes]),
        ]

    def _range(self, axis: int, margins: Margins, within: Range | None = None) -> Range:
        """The indices inside `margins`, and `within` a range or else the given layers."""
        left, right = margins[axis]
        start, stop = str(left), shifted(f"{self.extent}[{axis}]", -right)
        if within := within or self.cuts.get(axis):
            start = f"max({within[0]}, {start})" if left else within[0]
            stop = f"min({within[1]}, {stop})" if right else within[1]
        return start, stop

    @property
    def _count(self) -> str:
        """The nodes of a line that are inside the margins."""
        return shifted(f"{self.extent}[{self.last}]", -sum(self.margins[-1]))

    def _is_inside(self, axis: int) -> str:
        left, right = self.margins[axis]
        stop = shifted(f"{self.extent}[{axis}]", -right)
        return f"{left} <= {self.sweep.indices[axis]} < {stop}"

    def _plane(self, lines: Range, within: Range) -> list[str]:
        """The `lines` of one plane, which are those `within` a range that are not imposed."""
        axis, line = self.last - 1, self._along(self._interior())
        if self.margins[:-1] != self.skips[:-1]:
            near = self._along(self._near(False, True)) + self._line_ends(False)
            line = [
                f"if {' and '.join(map(self._is_inside, range(self.last)))}:",
                *indented(line),
                "else:  # the whole line is near a wall",
                *indented(near),
            ]
        plane = _loop(self.sweep.indices[axis], lines, line)
        if not self.has_ends:
            return plane
        ends = self._line_ends(True, self._range(axis, self.margins, within))
        if axis:
            ends = [f"if {self._is_inside(0)}:", *indented(ends)]
        remark = "# The ends of the other lines. Going across the lines, their weights stay the same."
        return [*plane, remark, *ends]

    def _along(self, body: list[str]) -> list[str]:
        """`body` at the nodes of a line that are inside the margins."""
        index, place = self.sweep.indices[-1], self.local("place")
        start, stop = self._range(self.last, self.margins)
        if self.last == 0:
            return _loop(index, (start, stop), body)
        own = f"{index} = {place} + {start}  # surely not negative, so the loop vectorizes"
        return [f"for {place} in range({self._count}):", *indented([own, *body])]

    def _line_ends(self, is_inside: bool, lines: Range | None = None) -> list[str]:
        """The other nodes of a line, or of several `lines`."""
        if not self.has_ends:
            return []
        place, gap = self.local("place"), self.local("gap")
        index = self.sweep.indices[-1]

        def across(body: list[str]) -> list[str]:
            return _loop(self.sweep.indices[-2], lines, body) if lines else body

        body = self._near(is_inside, False)
        if self.sweep.is_abreast:
            lanes, own = ("0", str(LANES)), f"{index} = {gap} + {LANES} + {place}"
            first = _loop(index, lanes, self._near(is_inside, False, is_first=True))
            return across(first + _loop(place, lanes, [own, *body]))
        start, stop = self._range(self.last, self.skips)
        inner, _ = self._range(self.last, self.margins)
        own = f"{index} = np.uint32({place} if {place} < {inner} else {place} + {gap})"
        return _loop(place, (start, f"{stop} - {gap}"), [own, *across(body)])

    def _interior(self) -> list[str]:
        indices = self.sweep.indices

        def read(array: sp.Symbol, at: Offset) -> str:
            return self.function.element(array, list(map(shifted, indices, at)))

        return Interior(self.function, self.equations, read).lines(", ".join(indices))

    def _near(self, across: bool, along: bool, is_first: bool = False) -> list[str]:
        """A node by the shell, if it is inside the margins `across` or `along` its line."""
        flags = [*[across] * self.last, along]
        if self.sweep.is_abreast:
            flags.append(is_first)
        value = self.shell.outputs(self.function, flags)
        return stored(self.function, ", ".join(self.sweep.indices), [value])


def _walls(loops: _Loops, walls: list[Row]) -> Function:
    """The conditions of the fields that take steps, on some layers."""
    sweep, shell, extent, cuts = loops.sweep, loops.shell, loops.extent, loops.cuts
    function, text = Function(sweep, compiled=True), Lines()
    text.add(
        '"""The conditions of `impose`, on some layers. An edit belongs in both."""'
    )
    text.add(f"{extent} = {function.use(sweep.fields[0])}.shape")
    for row in walls:
        assert row.face is not None
        node, (axis, layer) = list(sweep.indices), row.face
        node[axis] = shell.layer(function, axis, layer)
        value = shell.code(function, row.solved, node)
        lines = [f"{function.element(row.field, node)} = {value}"]
        for other in reversed([other for other in sweep.axes if other != axis]):
            ends = cuts.get(other, ("0", f"{extent}[{other}]"))
            lines = _loop(node[other], ends, lines)
        if axis in cuts:
            low, high = cuts[axis]
            test = f"{low} == 0" if layer >= 0 else f"{high} == {extent}[{axis}]"
            lines = [f"if {test}:", *indented(lines)]
        text.add(lines[0], row.label)
        text.lines += lines[1:]
    function.lines = text.lines
    return function


def _level(sweep: Sweep, each: Pass, box: list[str]) -> Function:
    """A whole step on some layers: the pass, and then the conditions on its result."""
    function, local = Function(sweep, compiled=True), sweep.program.local
    new = {output.previous: output.target for output in sweep.outputs}
    (name, used), *walls = each.calls
    passing = call(name, *box, *function.arguments(used))
    pairs = [function.arguments(pair) for pair in new.items()]
    function.lines = [
        '"""A step on some layers. The odd ones go back to the first level."""',
        f"if {local('level')} % 2:",
        *(f"    {a}, {b} = {b}, {a}" for a, b in pairs),
        passing,
    ]
    for name, used in walls:
        obeying = function.arguments(new.get(symbol, symbol) for symbol in used)
        function.lines.append(call(name, *box, *obeying))
    return function
