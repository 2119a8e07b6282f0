"""Finding a root with PETSc's SNES."""

import functools
from collections.abc import Callable
from typing import Any

from petsc4py import PETSc
from scipy import sparse

from ..core.types import Array, Linear
from ..slots import _NEWTON_ADVICE
from .convergence import _REASONS
from .matrices import _empty_matrix, _load_rows
from .options import _is_given, _petsc_options, _reason_name
from .slots import _SNES_STEPS, _convergence_of, _preconditioner_of, _Problem

# What holds unless PETSc's options say otherwise. `_Convergence` takes the place of
# SNES's tolerances, and has it refine what each linear solve leaves.
_SNES_OPTIONS = {
    "snes_rtol": 0,
    "snes_atol": 0,
    "snes_stol": 0,
    "snes_max_it": _SNES_STEPS,
    "snes_linesearch_type": "basic",
    "ksp_rtol": 1e-6,
    "ksp_atol": 0,
    "ksp_max_it": 200,
    "redundant_pc_factor_shift_type": "nonzero",
}
# From the right, so that GMRES judges by the true residual.
_GMRES_OPTIONS = {"ksp_type": "gmres", "ksp_pc_side": "right"}


class _Snes:
    """A SNES with its matrix, its preconditioner and its test of convergence."""

    def __init__(self, problem: _Problem, snes: Any = None) -> None:
        self.patch = patch = problem.patch
        if snes is None:
            snes = PETSc.SNES().create(patch.comm)
            snes.setDM(patch.dm.clone())
        self.snes = snes
        # The Jacobian, and the matrix that the preconditioner is built from.
        self.matrix = self.lagged = _empty_matrix(patch)
        self.preconditioner = _preconditioner_of(problem, snes)
        self.convergence = _convergence_of(problem, snes)
        krylov = {} if _is_given("ksp_type") else _GMRES_OPTIONS
        self.options = _SNES_OPTIONS | krylov | self.preconditioner.options()

    def precondition(self, rows: sparse.csr_matrix) -> None:
        """Load `rows`, and build a new preconditioner from them."""
        self.preconditioner.choose_for(rows)
        self.preconditioner.renew()
        _load_rows(self.patch, self.lagged, rows)

    def solve(
        self, residual: Linear, load: Callable[[Array], None], guess: Array
    ) -> Array:
        """The root of `residual`. `load` must load the Jacobian at a state."""
        patch, snes, (unknowns, rows) = self.patch, self.snes, self._vectors
        is_new = snes.getFunction()[1] is None
        snes.setFunction(
            lambda _, u, f: patch.vector(residual(patch.state(u)), f), rows
        )
        snes.setJacobian(
            lambda _, u, *matrices: load(patch.state(u)), self.matrix, self.lagged
        )
        if is_new:
            with _petsc_options(self.options):
                snes.setFromOptions()

        def attempt() -> Array:
            snes.solve(None, patch.vector(guess, unknowns))
            return patch.state(unknowns)

        return self.run(attempt)

    @functools.cached_property
    def _vectors(self) -> tuple[Any, Any]:
        return self.patch.dm.createGlobalVec(), self.patch.dm.createGlobalVec()

    def run(self, attempt: Callable[[], Array]) -> Array:
        """What `attempt` finds with the SNES, if that converges."""
        with _petsc_options(self.options):
            state = attempt()
        reason = self.snes.getConvergedReason()
        return state if reason >= 0 else self.retry(attempt, reason)

    def retry(self, attempt: Callable[[], Array], reason: int) -> Array:
        """Run again with the next preconditioner, if there is one and it might help."""
        methods = self.preconditioner.methods
        if not (methods[1:] and self.convergence.blames_preconditioner(reason)):
            raise RuntimeError(self._failure(reason))
        del methods[0]
        with _petsc_options(self.options):
            self.preconditioner.renew()
        return self.run(attempt)

    def _failure(self, reason: int) -> str:
        ending, advice = _reason_name(PETSc.SNES, reason), _NEWTON_ADVICE
        if reason == _REASONS.DIVERGED_LINEAR_SOLVE:
            linear_reason = self.snes.getKSP().getConvergedReason()
            ending += f" and KSP with {_reason_name(PETSc.KSP, linear_reason)}"
            if self.preconditioner.methods != ["lu"]:
                other = 'Try solver="lu", or another -pc_type.'
                advice = f"{other} If that fails too: {advice}"
        return (
            f"{self.convergence.method} did not converge: SNES ended with {ending}, "
            f"at a residual of {self.snes.getFunctionNorm():.3g}. {advice}"
        )
