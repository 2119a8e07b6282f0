"""Python identifiers for the user's names, and for everything that must dodge them."""

from __future__ import annotations

import builtins
import itertools
import keyword
import re
import unicodedata
from collections.abc import Iterable

import sympy as sp

from fdgen.discretize.system import System
from fdgen.spec.symbols import step

# A user's name in this set gets a trailing underscore. That decides the keywords of
# `solve`, so the set is fixed: it also holds names that only some modules use.
RESERVED = frozenset("""
    n dt t_eval rtol atol callback check_stability restart count solver gather
    solve assemble stable_dt Solution PARAMETERS np special
    at axes fields rates kind parameters block save
    """.split())


def identifier(name: str) -> str:
    """The nearest identifier. It has no leading underscore, as the helpers do."""
    name = unicodedata.normalize("NFKC", name)
    if not name.isidentifier():
        name = name.replace("'", "_prime")
        name = "".join(c if f"a{c}".isidentifier() else "_" for c in name)
        name = re.sub("_+", "_", name).strip("_")
    name = name.lstrip("_")
    name = name if name.isidentifier() else f"v{name}"
    return unicodedata.normalize("NFKC", name)


class Names:
    """One identifier for each symbol, no two alike."""

    def __init__(self, spellings: Iterable[str]) -> None:
        self._taken = {*RESERVED, *keyword.kwlist}
        self._symbols: dict[sp.Basic, str] = {}
        self.public: dict[str, str] = {}
        # A name that needs no change keeps it, whatever the others turn into.
        for spelling in sorted(
            dict.fromkeys(spellings),
            key=lambda s: identifier(s) != s or s in self._taken,
        ):
            name = identifier(spelling)
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self.public[spelling] = name

    def fresh(self, hint: str) -> str:
        """An identifier like `hint` that nothing else has."""
        stem = identifier(hint)
        numbered = (f"{stem}_{number}" for number in itertools.count(2))
        name = next(
            name
            for name in itertools.chain([stem], numbered)
            if name not in self._taken and not hasattr(builtins, name)
        )
        self._taken.add(name)
        return name

    def __setitem__(self, symbol: sp.Basic, name: str) -> None:
        self._symbols[symbol] = name

    def __getitem__(self, symbol: sp.Symbol) -> str:
        if symbol not in self._symbols:
            self._symbols[symbol] = self.fresh(symbol.name)
        return self._symbols[symbol]


def spelling(thing: sp.Expr) -> str:
    """The user's name for a symbol or a function."""
    return str(thing.name if thing.is_Symbol else thing.func.__name__)


def literal(text: str) -> str:
    """A string literal for any text."""
    return repr(text) if '"' in text else f'"{doc(text)}"'


def doc(text: str) -> str:
    """Any text as one line that cannot end a docstring or a comment."""
    line = "".join(c if c.isprintable() and c != "\\" else ascii(c)[1:-1] for c in text)
    return re.sub(r'^"|"(?="|$)|(?<=")"', r'\\"', line)


def user_names(system: System) -> Names:
    """The names of a problem's own things, before anything else takes one."""
    model = system.model
    eigenvalues = [model.eigenvalue] if model.eigenvalue is not None else []
    things = [*model.parameters, *model.variables, *eigenvalues, *model.unknowns]
    rates = [field.name for field in system.fields if field.order]
    names = Names([*map(spelling, things), *rates, *model.outputs])
    if model.time and system.history:
        names[step(model.time.symbol)] = "dt"
    for thing in things:
        names[thing] = names.public[spelling(thing)]
    for field in system.fields:
        is_piece = sum(other.name == field.name for other in system.fields) > 1
        if is_piece and field.part is not None:
            names[field.symbol] = names.fresh(f"{field.name}_{field.part + 1}")
        elif field.name in names.public and not (
            field.order and field.name in map(spelling, things)
        ):
            names[field.symbol] = names.public[field.name]
    for sample in system.samples:
        if (
            not (sample.midpoints or sample.rate or sample.lag or sample.points)
            and sample.part is None
        ):
            names[sample.symbol] = names[sample.function]
    return names
