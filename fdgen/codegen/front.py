"""What a kind of problem, or a back end, puts in front of a module's helpers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Front:
    """The public functions of a module, and all that they need beyond the skeleton."""

    templates: tuple[str, ...]
    context: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # sentences for the module's docstring
    # Further members of `_Problem`: annotation, and code in the scope of `_discretize`.
    members: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    preamble: str = ""  # statements that follow the imports
