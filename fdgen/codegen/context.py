"""The variables that every template may use."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import sympy as sp

from fdgen.calculus import transform
from fdgen.codegen.planning.linear_solver import Plan
from fdgen.codegen.planning.step_formulas import mass_of
from fdgen.codegen.printing import differences
from fdgen.codegen.printing.inputs import tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Derived, System


def record_of(program: Program) -> str:
    """The class that holds the formulas. With PETSc, `_Problem` wraps it."""
    return "_Formulas" if program.patch else "_Problem"


def calls_of(program: Program, solvers: tuple[str, ...]) -> dict[str, Any]:
    """How a public function takes the parameters, and hands them on."""
    keywords = program.inputs.keywords()
    keywords += [f"solver: str = {literal(default)}" for default in solvers[:1]]
    given = [program.names[key] for key in program.system.model.parameters]
    given += ["solver"] * bool(solvers)
    call = f"_discretize({', '.join([program.patch or 'n', *given, program.unknown])})"
    if program.patch:
        call = f"_Problem(n, lambda {program.patch}: {call}, gather)"
    return {
        "has_keywords": bool(keywords),
        "keywords": ", ".join([*keywords, f"**{program.unknown}: Any"]),
        "discretize": call,
    }


def context_of(program: Program, chosen: Plan) -> dict[str, Any]:
    system, model, public = program.system, program.system.model, program.names.public
    arrays, values = program.arrays, [row.value for row in system.rows]
    first = model.time.symbol if model.time else model.eigenvalue
    names = [field.name for field in system.fields]
    rates = [field.name for field in system.fields if field.order]
    shown = [*(x.name for x in (*model.variables, first) if x is not None), *names]
    renamed = {name: public[name] for name in shown if public[name] != name}
    places = {
        field.name: str(index) if program.several else "..."
        for index, field in enumerate(system.fields)
        if field.symbol in system.floating
    }
    keywords = {key.name: program.names[key] for key in model.parameters}
    return {
        **chosen.context,
        **calls_of(program, chosen.solvers),
        **_differences(system),
        **_guards(program),
        "system": system,
        "local": program.local,
        "record": record_of(program),
        "distributed": bool(program.patch),
        # Code for the sum, or the largest, over all ranks of what each has found.
        "total": ("_total({})" if program.patch else "{}").format,
        "largest": ("_largest({})" if program.patch else "{}").format,
        "periodic_axes": tuple(a for a, span in enumerate(model.axes) if span.periodic),
        "several": program.several,
        "dimensions": len(system.axes),
        "linear": system.linear,
        "complex": system.complex,
        "dtype": "complex" if system.complex else "float",
        "order": system.order,
        "constant": system.linear
        and not any(
            model.time.symbol in arrays.sources(transform.linear_part(arrays, value))
            for value in values
            if model.time
        ),
        "forced": bool(model.time) and first in arrays.sources(sp.Tuple(*values)),
        "transient": bool(model.time),
        "time_name": model.time.symbol.name if model.time else None,
        "kind": "transient" if model.time else "steady" if first is None else "eigen",
        "first_axis": None if first is None else first.name,
        "samples": bool(system.samples),
        "checks": bool(system.requirements or system.transports),
        "guessed": all(field.start is not None for field in system.fields),
        "field_names": tuple_of(map(literal, names)),
        "rates": rates and tuple_of(map(literal, rates)),
        "renames": bool(renamed),
        "renamed": _dictionary({k: literal(v) for k, v in renamed.items()}),
        "keyword_of": _dictionary({k: literal(v) for k, v in keywords.items()}),
        "floating": places and _dictionary(places),
    }


def _guards(program: Program) -> dict[str, Any]:
    """What Newton's method must heed, and the code that differs with that."""
    system, bounded = program.system, bool(program.bounds)
    stores = system.stores
    return {
        "stores": stores,
        "poles": bool(program.branches),
        "bounded": bounded,
        "signed": any(bound.power == 0 for bound in program.bounds),
        "guarded": not system.linear and (stores or bounded or bool(program.branches)),
        # Code for the state at which slopes are taken.
        "lifted": ("_lifted(problem.bounds, {})" if bounded else "{}").format,
        "mass_of": partial(mass_of, system),
    }


def _differences(system: System) -> dict[str, bool]:
    """What the class of the differences must be able to do."""
    terms = [*system.terms, *(system.starter.terms if system.starter else ())]
    every = [term.difference for term in terms if isinstance(term, Derived)]
    ends = [
        differences.closure(d, side) for d in every if d.closures for side in (0, 1)
    ]
    return {
        "weno": any(d.weno for d in every),
        "staggered": any(d.source != d.target for d in every),
        "periodic": any(d.closures is None for d in every),
        "closes": any(rows for rows, _ in ends),
        "takes_data": any(any(data) for _, data in ends),
    }


def _dictionary(codes: Mapping[str, str]) -> str:
    return f"{{{', '.join(f'{literal(key)}: {code}' for key, code in codes.items())}}}"
