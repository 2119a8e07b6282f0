"""Finding and rendering the templates, and formatting the result."""

from __future__ import annotations

import dataclasses
from functools import cache, lru_cache
from typing import Any

import jinja2

from fdgen.files import TEMPLATES


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(name: str, record: Any) -> str:
    """The template `name`, whose variables are the fields of the dataclass `record`."""
    variables = {f.name: getattr(record, f.name) for f in dataclasses.fields(record)}
    return _environment().get_template(f"{name}.py.jinja").render(variables)


@lru_cache(maxsize=1024)
def formatted(code: str) -> str:
    """Top-level statements in black's style, without the last line end."""
    import black  # slow to load, and a module that is only run does without it

    style = black.Mode(target_versions={black.TargetVersion.PY311})
    return black.format_str(code, mode=style).rstrip("\n")
