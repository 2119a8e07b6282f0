"""`--set NAME=VALUE`, read into the keywords of a generated `solve`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy as sp

from fdgen.cli.failures import BadInput
from fdgen.spec.expressions import nearest
from fdgen.spec.laws import LawName, is_constant
from fdgen.spec.model import Model
from fdgen.tables.table import Table, table_for


def read_settings(
    settings: Iterable[str],
    model: Model,
    keywords: Mapping[str, str],
    decimal: str | None,
) -> dict[str, Any]:
    """The values by keyword. `keywords` maps the user's spelling to the module's."""
    parameters = {parameter.name: parameter for parameter in model.parameters}
    values: dict[str, Any] = {}
    for setting in settings:
        name, text = _split(setting, keywords)
        if keywords[name] in values:
            raise BadInput(f"--set gives {name} twice. Keep one.")
        values[keywords[name]] = _value(parameters[name], text, decimal)
    for name, parameter in parameters.items():
        needed = name in keywords and model.parameters[parameter] is None
        if needed and keywords[name] not in values:
            what = "NUMBER" if is_constant(parameter) else "FILE"
            raise BadInput(f"{name} has no default. Give it with --set {name}={what}.")
    return values


def _split(setting: str, keywords: Mapping[str, str]) -> tuple[str, str]:
    """A name may hold "=", and so may a path: the longest known name wins."""
    names = {keyword: name for name, keyword in keywords.items()}
    names |= {name: name for name in keywords}
    cuts = [i for i, letter in enumerate(setting) if letter == "="]
    for cut in reversed(cuts):
        for spelling in (setting[:cut], setting[:cut].strip()):
            if spelling in names:
                return names[spelling], setting[cut + 1 :].strip()
    if not cuts:
        raise BadInput(
            f"--set received {setting!r}; expected NAME=NUMBER or NAME=FILE."
        )
    name = setting[: cuts[0]]
    known = f"its parameters are {', '.join(keywords)}" if keywords else "it has none"
    raise BadInput(
        f"--set {name}: the problem has no such parameter; {known}."
        + nearest(name, list(keywords))
    )


def _value(parameter: sp.Expr, text: str, decimal: str | None) -> complex | Table:
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError, ArithmeticError):
        return float(Fraction(text))
    if not Path(text).is_file():
        with suppress(ValueError):
            return complex(text)
    name = parameter.name
    if is_constant(parameter):
        raise BadInput(
            f"--set {name} received {text!r}; expected a number such as 0.5, 1e-3 or "
            f"1/3. A table can stand only for a data function, such as {name}(x)."
        )
    path = Path(text).expanduser()
    if not path.exists():
        raise BadInput(f"--set {name}: {text!r} is neither a number nor a file.")
    if isinstance(parameter, LawName):
        return table_for(path, name, parameter.arguments, decimal)
    return table_for(path, name, [x.name for x in parameter.args], decimal)
