"""The names that differ from one PETSc module to another, with their types."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from scipy import sparse

from .. import slots
from ..core.types import Array

if TYPE_CHECKING:
    from .convergence import _Convergence
    from .patch import _Patch
    from .preconditioners import _Preconditioner

# What `_discretize` returns: the problem on one rank's patch, with its halo.
_Formulas = slots._Problem


class _Problem(slots._Problem):
    """The problem on this rank's own nodes, as problem.py.jinja writes it."""

    patch: _Patch
    local: _Formulas
    kept: dict[str, Any]
    ending: contextlib.ExitStack

    def __new__(cls, patch: _Patch, local: _Formulas) -> _Problem:
        raise NotImplementedError


# The layers of its neighbours that a rank's formulas read.
_HALO: int
# The fewest intervals along each axis that the formulas need.
_FEWEST: list[int]
# The axes whose names are no identifiers, with those that stand for them in a file.
_RENAMED: dict[str, str]
# Up to this many unknowns, LU takes over where multigrid fails.
_MOST_FOR_LU: int
# The fields of each part that "fieldsplit" takes by itself, whatever their units.
_SPLITS: dict[str, list[int]]
_SNES_STEPS: int
# The error that SNES may leave in a field, as a share of its size.
_SNES_TOLERANCE: float
# The share of Newton's step to take where none helps. At a kink, the next step may.
_FORCED_SHARE: float

_convergence_of: Callable[[_Problem, Any], _Convergence]
_preconditioner_of: Callable[[_Problem, Any], _Preconditioner]
_jacobian_rows: Callable[..., sparse.csr_matrix]
_capacity_rows: Callable[[_Problem, float, Array], sparse.csr_matrix]
_is_current: Callable[[Any, float], bool]
