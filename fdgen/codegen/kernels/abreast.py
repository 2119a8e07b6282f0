"""Whether the nodes at an end of a line can be computed together, in one vector."""

from __future__ import annotations

import sympy as sp

from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.printing.differences import tap_count
from fdgen.discretize.difference import Difference
from fdgen.discretize.system import At

# The values in a vector register. LLVM takes a loop over fewer nodes one by one.
LANES = 4


def may_go_abreast(sweep: Sweep) -> bool:
    """Do just `LANES` nodes at each end of a line need a table, all for the same points?

    No formula of a face may hold a difference, since that reads the table at any node.
    """
    last, terms = sweep.axes[-1], sweep.terms.values()
    values = [row.value for output in sweep.outputs for row in output.rows]
    values += [datum for term in terms for datum in term.data if datum is not None]
    return (
        last > 0
        and sweep.margins[last] == (LANES, LANES)
        and not any(at.has(*sweep.terms) for at in sp.Tuple(*values).atoms(At))
        and all(_is_dense(t.difference) for t in terms if t.difference.axis == last)
    )


def _is_dense(difference: Difference) -> bool:
    """Does it stay on the nodes, with `LANES` rows of the full length at each wall?"""
    if not difference.closures or difference.weno or any(difference.halfway):
        return False
    lengths = [[len(row) for row in difference.used_rows(side)[0]] for side in (0, 1)]
    is_nodal = not (difference.source or difference.target)
    return is_nodal and lengths == [[tap_count(difference)] * LANES] * 2
