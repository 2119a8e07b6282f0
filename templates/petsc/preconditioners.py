"""Algebraic multigrid for one field, a system or a wave, and LU where it fails."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..slots import _FIELDS, _PERIODIC
from .matrices import _diagonal_and_sizes
from .options import _is_given
from .ranks import _everyone
from .slots import _MOST_FOR_LU, _SPLITS, _Problem

# Algebraic multigrid. hypre's takes less time and memory, but a PETSc may lack it.
_MULTIGRID = "hypre" if PETSc.Sys.hasExternalPackage("hypre") else "gamg"
_MULTIGRID_OPTIONS = {
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
    "pc_hypre_boomeramg_no_CF": 1,
    "pc_gamg_threshold": 0.01,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
# For a grid in three dimensions.
_AGGRESSIVE_COARSENING = {
    "pc_hypre_boomeramg_agg_nl": 1,
    "pc_hypre_boomeramg_agg_num_paths": 2,
}
# A step's row gives each unknown from its rate, so the unknowns can be eliminated.
_SCHUR_OPTIONS = {
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_precondition": "selfp",
    "fieldsplit_unknowns_ksp_type": "preonly",
    "fieldsplit_unknowns_pc_type": "bjacobi",
    "fieldsplit_rates_ksp_type": "preonly",
}


class _Preconditioner:
    """The `methods` that are left to try for a SNES. The first serves until it fails."""

    iterative = [_MULTIGRID]

    def __init__(self, problem: _Problem, snes: Any) -> None:
        self.patch, self.snes, solver = problem.patch, snes, problem.local.solver
        self.methods = ["lu"] if solver == "lu" else list(self.iterative)
        is_small = self.patch.gather and self.patch.unknowns <= _MOST_FOR_LU
        if solver == "auto" and is_small:
            self.methods.append("lu")
        if _is_given("ksp_type", "ksp_max_it", "pc_type"):
            del self.methods[1:]

    def options(self) -> dict[str, Any]:
        is_3d = len(_PERIODIC) == 3
        return _MULTIGRID_OPTIONS | (_AGGRESSIVE_COARSENING if is_3d else {})

    def choose_for(self, rows: sparse.csr_matrix) -> None:
        """Pass over the methods whose sweeps need a stronger diagonal than `rows` have."""
        diagonal, sizes = _diagonal_and_sizes(self.patch, rows)
        weakest = _everyone(np.min(np.abs(diagonal) / sizes)).min()
        while self.methods[1:]:
            if weakest > (0 if self.methods[0] == "fieldsplit" else 0.1):
                break
            del self.methods[0]
        if weakest == 0 and self.methods != ["lu"] and not _is_given("pc_type"):
            raise ValueError(
                "Multigrid cannot work with zeros on the diagonal. "
                'Use solver="lu", or another -pc_type.'
            )

    def renew(self) -> None:
        """Set the first method up, with nothing kept of an earlier matrix."""
        pc = self.snes.getKSP().getPC()
        pc.setType("none")
        self.set_method(pc, self.methods[0])
        pc.setFromOptions()

    def set_method(self, pc: Any, method: str) -> None:
        packages = filter(PETSc.Sys.hasExternalPackage, ("mumps", "superlu_dist"))
        if method != "lu":
            pc.setType(method)
        elif package := next(packages, None):
            pc.setType("lu")
            pc.setFactorSolverType(package)
        else:  # PETSc's own LU is not parallel, so each rank factors the whole matrix
            pc.setType("redundant")


class _SystemPreconditioner(_Preconditioner):
    """Multigrid on all fields at once, or failing that, field by field."""

    iterative = list(dict.fromkeys([_MULTIGRID, "gamg", "fieldsplit"]))
    by_multigrid = list(_SPLITS)

    def options(self) -> dict[str, Any]:
        options = super().options()
        for name, value in (options | {"pc_type": _MULTIGRID}).items():
            for split in self.by_multigrid:
                options[f"fieldsplit_{split}_{name}"] = value
        return options

    def set_method(self, pc: Any, method: str) -> None:
        super().set_method(pc, method)
        if method == "fieldsplit":
            pc.setFieldSplitIS(*((name, self._split(name)) for name in _SPLITS))

    def _split(self, name: str) -> Any:
        """The places in a vector of this rank's values of one part's fields."""
        start, stop = self.patch.dm.createGlobalVec().getOwnershipRange()
        places = np.add.outer(np.arange(start, stop, len(_FIELDS)), _SPLITS[name])
        indices = places.ravel().astype(PETSc.IntType)
        split = PETSc.IS().createGeneral(indices, self.patch.comm)
        split.setBlockSize(len(_SPLITS[name]))
        return split


class _WavePreconditioner(_SystemPreconditioner):
    """Multigrid on the Schur complement, which holds the rates alone."""

    iterative = ["fieldsplit"]
    by_multigrid = ["rates"]

    def options(self) -> dict[str, Any]:
        return super().options() | _SCHUR_OPTIONS
