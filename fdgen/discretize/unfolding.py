"""Making each compact difference an unknown of its own, so that every matrix stays sparse."""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.discretize.system import At, Derived, Field, Row, System, Term


def compact_terms(system: System) -> list[Derived]:
    return [t for t in system.terms if isinstance(t, Derived) and t.difference.implicit]


def unfolded(system: System) -> System:
    """`system` with a field w, and the row B w = A u, for each compact difference of u."""
    found, model = compact_terms(system), system.model
    if not found:
        return system
    taken = {thing.name for thing in (*model.parameters, *model.variables)}
    taken |= {field.name for field in system.fields}
    is_guessed = all(field.start is not None for field in system.fields)
    fields, equations, ends = [], [], []
    terms: list[Term] = []
    stand_ins: dict[sp.Symbol, sp.Expr] = {}
    for term in system.terms:
        if not isinstance(term, Derived) or term.difference.implicit is None:
            terms.append(term)
            continue
        w, name = term.symbol, term.symbol.name
        while name in taken:
            name += "_"
        taken.add(name)
        unknown = sp.Function(name)(*model.variables)
        start = sp.S.Zero if is_guessed else None
        fields.append(Field(w, unknown, 0, name, start, is_auxiliary=True))
        left, right = (
            sp.Dummy(f"{name}_{side}", **w.assumptions0)
            for side in ("mean", "explicit")
        )
        explicit = dataclasses.replace(term.difference, implicit=None)
        terms += [
            Derived(left, term.difference.implicit, w),
            Derived(right, explicit, term.operand),
        ]
        equations.append(Row(w, left - right, None, f"{name} is a compact difference"))
        stand_ins[w] = w + right - left
        for axis, span in enumerate(model.axes):
            if span.periodic:
                value, label = At(w, axis, -1) - At(w, axis, 0), f"{name} is periodic"
                ends.append(Row(w, value, None, label, (axis, -1)))
    own = [row for row in system.rows if row.face is None]
    if system.floating:  # their balance is judged by a field's own terms in its rows
        own = [dataclasses.replace(r, value=r.value.xreplace(stand_ins)) for r in own]
    unknowns = (*model.unknowns, *(field.unknown for field in fields))
    return dataclasses.replace(
        system,
        model=dataclasses.replace(model, unknowns=unknowns),
        fields=(*system.fields, *fields),
        terms=tuple(terms),
        rows=(*own, *equations, *(row for row in system.rows if row.face), *ends),
        folded=system,
    )
