"""What a module needs to give its staggered fields on the nodes."""

from __future__ import annotations

from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.differences import listed
from fdgen.codegen.printing.lines import dictionary_of, tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.discretize.differences.weights import central
from fdgen.discretize.staggered.differences import means
from fdgen.discretize.system import System


def staggered_results(system: System) -> Plan:
    if not system.is_staggered:
        return Plan()
    fields = {
        field.name: f"({literal(field.symbol.name)}, {tuple_of(map(str, field.halfway))})"
        for field in system.fields
        if field.halfway
    }
    # One more point than inside, since the wall's node is extrapolated to.
    order = system.order
    rows = f"[{', '.join(map(listed, means(order, True, order)))}]"
    constants = {
        "_STAGGERED": dictionary_of(fields),
        "_TO_NODES": f"({listed(central(0, order, True)[1])}, {rows})",
    }
    return Plan({"_named": "_named_on_nodes"}, constants)
